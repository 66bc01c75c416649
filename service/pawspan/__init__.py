"""Life expectancy and welfare-adjusted life years for dogs and cats."""

__version__ = "0.2.0"
