"""How many of a file's ages are whole years, which tells whether they were rounded."""

from pawspan.ingest import duck

_COUNTED = {
    "animals": "true",
    "deaths": "died",
    "whole_exits": "exit_age = floor(exit_age)",
    "whole_deaths": "died AND exit_age = floor(exit_age) AND exit_age > 0",
    "exits_on_entry": "entry_age = exit_age",
    "entries_at_0": "entry_age = 0",
    "whole_entries": "entry_age = floor(entry_age)",
}


def as_lives(kind: str, rows: str) -> str:
    """SQL for typed `deaths` or `records`, with entry_age, exit_age, died and count."""
    if kind == "records":
        return rows
    return f"(SELECT *, 0.0::DOUBLE AS entry_age, age AS exit_age, true AS died FROM {rows})"


def count_whole_ages(connection: duck.Connection, lives: str) -> dict[str, float]:
    sums = ", ".join(f"coalesce(sum(count) FILTER ({each}), 0)" for each in _COUNTED.values())
    found = connection.execute(f"SELECT {sums} FROM {lives}").fetchall()[0]
    return dict(zip(_COUNTED, found, strict=True))
