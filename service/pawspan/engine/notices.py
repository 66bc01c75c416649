"""The two ways in which a computation speaks up: a caveat on its answer, or a refusal."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

Progress = Callable[[float], None]
"""Told the share of some work that is done. It may raise, to stop that work."""


def unwatched(_share: float) -> None:
    """The `Progress` of work that nobody follows."""


@dataclass(frozen=True)
class Caveat:
    """Something that changes how a number should be read."""

    code: str
    message: str


def merged_caveats(named: Sequence[tuple[str, Sequence[Caveat]]]) -> list[Caveat]:
    """The caveats of several things. One that they do not all have names its own."""
    shared = set.intersection(*(set(caveats) for _, caveats in named))
    found = (
        each if each in shared else Caveat(each.code, f"{name}: {each.message}")
        for name, caveats in named
        for each in caveats
    )
    return list(dict.fromkeys(found))


class Refusal(Exception):
    """Input that cannot give an honest answer.

    `code` is stable, `detail` names the cause and the mend, and `facts` (a line, a column, a
    field) let a program find the place.
    """

    def __init__(self, code: str, detail: str, **facts: object) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.facts = facts


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items for a message, cut short when there are many."""
    shown = [f"{item:g}" if isinstance(item, float) else str(item) for item in items]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def quoted_listing(texts: Iterable[str | None], most: int = 12) -> str:
    """The same for users' text, each as they would write it in JSON."""
    return listing((json.dumps(text and text[:100], ensure_ascii=False) for text in texts), most)
