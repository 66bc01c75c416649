"""One model of the years ahead of any dog or cat. `scripts/fit_outlook.py` fits it."""
