"""Reading the column that says whether an animal died."""

from collections.abc import Sequence

from pawspan.engine.notices import Caveat, Refusal, listing
from pawspan.ingest import duck
from pawspan.ingest.choices import Choice, choice
from pawspan.ingest.columns import Columns
from pawspan.ingest.conventions import Seen
from pawspan.ingest.headers import meaning
from pawspan.ingest.values.cells import is_broken, tidy
from pawspan.ingest.values.words import names_death, parse_died, parse_flag

TOLERATED = 0.05  # share of rows


def read_outcomes(columns: Columns) -> None:
    seen, header = columns.seen("died"), columns.header("died")
    outcomes = listing(f'"{each.text[:40]}"' for each in sorted(seen, key=lambda each: -each.rows))
    if columns.options.died_values:
        deaths = set(map(tidy, columns.options.died_values))
        found = {tidy(each.text) for each in seen}
        if not deaths & found:
            detail = f'No value of `died_values` is in column "{header}", which has {outcomes}.'
            raise Refusal("unknown_died_values", detail, column=header, choices=_choices(seen))
        if unseen := sorted(deaths - found):
            message = f'`died_values` has {listing(unseen)}, which column "{header}" does not.'
            columns.warnings.append(Caveat("died_value_unseen", message))
        if spared := sorted(text for text in found - deaths if names_death(text)):
            message = f"The outcome {listing(spared)} is not in `died_values`, and counts as alive."
            columns.warnings.append(Caveat("death_counted_as_alive", message))
        columns.read("died", {"died": "BOOLEAN"}, lambda text: [tidy(text) in deaths])
        return

    if meaning(header).is_either_way and any(parse_flag(each.text) is not None for each in seen):
        detail = (
            f'Column "{header}" has {outcomes}, and its name is used both ways: for the animals '
            "that died, and for those that did not. Send `died_values`, the value that is a death."
        )
        raise Refusal("died_values_needed", detail, column=header, choices=_choices(seen))
    flipped = meaning(header).yes_is_alive
    unreadable = columns.read(
        "died", {"died": "BOOLEAN"}, lambda text: [parse_died(text, yes_is_alive=flipped)]
    )
    rows, unknown = (
        duck.scalar(columns.connection, "SELECT count(*) FROM body"),
        sum(each.rows for each, _ in unreadable),
    )
    some_alive = duck.scalar(columns.connection, "SELECT count(*) FROM read_died WHERE NOT died")
    blank = 0 if "death_date" in columns.roles else rows - sum(each.rows for each in seen)
    if unknown > max(1, TOLERATED * rows) or ((unknown or blank) and not some_alive):
        detail = (
            f'Column "{header}" has {outcomes}{" and empty cells" if blank else ""}. Send '
            "`died_values`, a comma-separated list of those that are deaths; all else is alive."
        )
        raise Refusal("died_values_needed", detail, column=header, choices=_choices(seen))


def _choices(seen: Sequence[Seen]) -> list[Choice]:
    """The outcomes that name a death, or else each of a few in turn."""
    values = sorted(
        {tidy(each.text): each.text.strip() for each in seen if not is_broken(each.text)}.values()
    )
    named = [each for each in values if names_death(each)]
    sets = [named] if named else [[each] for each in values if len(values) <= 6]
    return [choice(f"Only {', '.join(each)} is a death", died_values=each) for each in sets]
