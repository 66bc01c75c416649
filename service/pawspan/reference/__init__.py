"""Bundled tables, weights, diseases and breed names. `data/README.md` gives their sources."""
