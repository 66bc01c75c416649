"""Cleaning `counts` and `rates`, where a row is an age band."""

from pawspan.ingest.bands.cleaning import clean_bands, refuse_repeated_ages

__all__ = ["clean_bands", "refuse_repeated_ages"]
