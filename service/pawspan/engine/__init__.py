"""The arithmetic: arrays in, frozen results out. No I/O, no web, no SQL.

scipy's larger parts are named in full where they are used, so that it loads them only then.
"""
