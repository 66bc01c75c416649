"""Bytes in; typed columns, an account of how they were read, and rejected rows out."""
