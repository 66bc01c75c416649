"""Containers: from a file of any kind to headers and rows of text."""
