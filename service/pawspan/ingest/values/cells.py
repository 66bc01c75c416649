"""What every cell parser shares: tidying text, missing values, and the error."""

import re
import unicodedata

MISSING = ("", "na", "n/a", "#n/a", "null", "none", "nan", "nat", "\\n", "-", "–", "—", ".", "?")

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−", "-") | {"\u2044": "/", "’": "'"})
_FRACTION = re.compile("(?=[¼½¾⅓⅔])")


class Unreadable(ValueError):
    """A cell that is not what its column holds. The message reads on from the cell's text."""


def tidy(text: str) -> str:
    """Lower case, with plain dashes, digits and single spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _FRACTION.sub(" ", text)).translate(_DASHES)
        text = text.replace("\u200b", "").replace("\ufeff", "")
    return " ".join(text.lower().split())


def is_broken(text: str) -> bool:
    """Whether a workbook's cell held an error, or a formula with no saved value."""
    return text.endswith(("(spreadsheet error)", "(no saved value)"))


def is_missing(text: str | None) -> bool:
    return text is None or tidy(text) in MISSING
