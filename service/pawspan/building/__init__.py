"""From the typed rows of a dataset to life tables: DuckDB groups, and the engine computes."""
