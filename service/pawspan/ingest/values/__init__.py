"""Parsers of single cells. Each gives the right value or raises `Unreadable`."""
