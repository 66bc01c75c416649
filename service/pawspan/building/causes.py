"""A dataset's column of causes, and leaving some of them out."""

from collections.abc import Sequence

from pawspan.building.selection import Column, nearest, resolve
from pawspan.engine.causes import INDEPENDENT
from pawspan.engine.notices import Caveat, Refusal, quoted_listing
from pawspan.ingest import duck
from pawspan.ingest.description import Description
from pawspan.ingest.headers import cause_among

_FIELD = "options.without_causes"


def cause_column(dataset: Description, field: str = _FIELD) -> Column:
    header = dataset.columns.get("cause") or cause_among(dataset.headers)
    if header is None or dataset.kind not in ("deaths", "records"):
        detail = (
            "Causes of death need `deaths` or `records` with a column for the role `cause`. "
            'Upload the file with `columns={"cause": "HEADER"}`.'
        )
        raise Refusal("missing_column", detail, field=field)
    return resolve(header, dataset, "exposure")


def unrecorded(share: float) -> list[Caveat]:
    message = (
        f"{share:.0%} of the deaths have no cause. Any of them that belong to a named cause make "
        "its share and its cost too low."
    )
    return [Caveat("causes_missing", message)] if share else []


def without(
    connection: duck.Connection, dataset: Description, lives: str, causes: Sequence[str]
) -> tuple[str, list[Caveat]]:
    """SQL for `lives` in which those who died of these causes leave alive; and its caveats."""
    column = cause_column(dataset)
    counted = dict(
        connection.execute(
            f"SELECT {column.key}, sum(count) FROM {lives} WHERE died GROUP BY 1"
        ).fetchall()
    )
    duck.create_table(connection, "removed", {"text": "VARCHAR"}, [[each] for each in causes])
    for text, key in connection.execute("SELECT text, lower(bare(text)) FROM removed").fetchall():
        if key is None or key not in counted:
            detail = f'No death has the cause "{text}". {nearest(text, filter(None, counted))}'
            raise Refusal("unknown_cause", detail, field=_FIELD)
    spared = f"coalesce({column.key} IN (SELECT lower(bare(text)) FROM removed), false)"
    message = (
        f"This table is modelled: it is of animals that cannot die of {quoted_listing(causes)}."
    )
    missing = unrecorded(counted.get(None, 0) / sum(counted.values()))
    return (
        f"(SELECT * REPLACE (died AND NOT {spared} AS died) FROM {lives})",
        [Caveat("causes_removed", message), INDEPENDENT, *missing],
    )
