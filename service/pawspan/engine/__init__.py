"""The arithmetic: arrays in, frozen results out. No I/O, no web, no SQL."""
