"""Ages given in completed years, and the exact ages that they stand for on average."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from pawspan.engine.cohort import WHOLE_YEARS
from pawspan.engine.notices import Caveat
from pawspan.ingest import duck

_FEWEST = 10  # animals, below which whole ages may well be exact
_MANY = 100
_FROM_BIRTH = 0.75  # the share of entries at 0 above which those are births

_ROUNDED = Caveat(
    "rounded_ages",
    "Most ages are whole years, and are taken as exact. If they are completed years, life "
    "expectancy is up to half a year too low.",
)
_ROUNDED_ENTRY = Caveat(
    "rounded_entry_ages",
    "Ages at entry are whole years and ages at exit are not, so both are taken as exact. If the "
    "entry ages are completed years, the figures are off: too high if animals are credited with "
    "time before they entered, and up to half a year too low if the exits are those ages plus a "
    "follow-up.",
)


@dataclass(frozen=True)
class Rounding:
    """The share of the whole ages at exit that are completed years, and whether entries are too.

    It is decided for the file, since a small stratum's ages can be whole by chance.
    """

    share: float = 0.0
    of_entries: bool = False
    zero_is_birth: bool = True
    caveats: tuple[Caveat, ...] = ()
    study_years: int | None = None

    def exact(self, lives: str) -> str:
        """SQL for `lives` with mean exact ages. Most are the middle of their year.

        An entry and an exit in one year are at a third and two thirds of it. In a study of
        `study_years`, a death that many birthdays on had a late entry and came early.
        """
        if not self.share:
            return lives
        whole = "exit_age = floor(exit_age)"
        rounded = f"{self.of_entries} AND {whole} AND entry_age = floor(entry_age)"
        rounded += " AND entry_age > 0" if self.zero_is_birth else ""
        tied, share = "entry_age = exit_age", f"{self.share!r}::DOUBLE"
        last = f"died AND exit_age - entry_age = {self.study_years or 'NULL'}"
        entry = f"CASE WHEN {tied} THEN 1 / 3 WHEN {last} THEN 2 / 3 ELSE 0.5 END"
        return f"""(SELECT * REPLACE (
            entry_age + {share} * CASE WHEN {rounded} THEN {entry} ELSE 0 END AS entry_age,
            exit_age + {share} * CASE WHEN {rounded} THEN 1 - {entry} WHEN {whole} THEN 0.5
                ELSE 0 END AS exit_age) FROM {lives})"""


def rounding_of(
    connection: duck.Connection, lives: str, n: Mapping[str, float], *, exact_exits: bool = False
) -> Rounding:
    """`lives` is SQL for all rows, and `n` has its counts of whole ages."""
    late = n["animals"] - n["entries_at_0"]
    of_entries = late > 0 and n["whole_entries"] - n["entries_at_0"] > late / 2
    zero_is_birth = n["entries_at_0"] > _FROM_BIRTH * n["animals"]

    def rounded(share: float, caveat: Caveat) -> Rounding:
        years = _study_years(connection, lives) if of_entries else None
        return Rounding(share, of_entries, zero_is_birth, (caveat,), years)

    unrounded = Rounding(caveats=(_ROUNDED_ENTRY,) if of_entries and late >= _FEWEST else ())
    if exact_exits:
        return unrounded
    if n["whole_exits"] == n["animals"]:
        if n["animals"] >= _FEWEST or n["deaths"] == n["animals"] or n["exits_on_entry"]:
            return rounded(1.0, WHOLE_YEARS)
    elif excess := _excess(connection, lives, n["whole_deaths"], n["deaths"]):
        share = excess / n["whole_deaths"]
        message = (
            f"{excess / n['deaths']:.0%} of the ages at death are whole years beyond what chance "
            "would give. They were read as completed years, and each of those animals is assumed "
            "to have lived half a year more. If they were rounded to the nearest year, life "
            f"expectancy is about {excess / n['deaths'] / 2:.2f} years too high."
        )
        return rounded(share, Caveat("whole_years", message))
    return Rounding(caveats=(_ROUNDED,)) if n["whole_deaths"] > n["deaths"] / 2 else unrounded


def _study_years(connection: duck.Connection, lives: str) -> int | None:
    """The longest time that anyone was followed, if many of the living were followed so long."""
    years, living, share = connection.execute(
        f"""SELECT floor(exit_age) - floor(entry_age), sum(count * (NOT died)::INT) AS living,
            living / nullif(sum(living) OVER (), 0)
        FROM {lives} GROUP BY 1 ORDER BY 1 DESC LIMIT 1"""
    ).fetchall()[0]
    return int(years) if living >= _MANY and share > 0.5 else None


def _excess(connection: duck.Connection, lives: str, whole: float, deaths: float) -> float:
    """Chance would give whole ages as often as the commonest other fraction, such as .5."""
    if whole < max(_FEWEST, 0.02 * deaths):
        return 0.0
    by_chance = duck.scalar(
        connection,
        f"""SELECT coalesce(max(deaths), 0) FROM (SELECT sum(count) AS deaths FROM {lives}
            WHERE died AND exit_age <> floor(exit_age) GROUP BY round(exit_age % 1, 3))""",
    )
    excess = float(whole - by_chance)
    return excess if excess > 3 * math.sqrt(whole + by_chance) else 0.0
