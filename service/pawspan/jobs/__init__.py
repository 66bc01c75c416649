"""What the worker runs, and how work reaches it and survives it."""
