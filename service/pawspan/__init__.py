"""Life expectancy and welfare-adjusted life years for dogs and cats."""

__version__ = "0.1.0"
