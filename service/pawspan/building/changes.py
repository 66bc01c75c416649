"""Splitting an animal's time where a value changes between its visits.

A dataset keeps a row for each animal, with the cells of its last visit. Backdating those would
credit a group with time before its members joined it, so the visits are read again.
"""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from pawspan.building.selection import Column
from pawspan.engine.notices import Caveat, listing
from pawspan.ingest import duck
from pawspan.ingest.description import Description
from pawspan.ingest.options import Limits
from pawspan.ingest.reader import reopen

# A later value of these corrects the earlier ones. The score is a lifetime's, as Montoya's is.
_FIXED = {"species", "breed", "birth_date", "death_date", "animal_id"}


def may_change(connection: duck.Connection, columns: Sequence[Column]) -> list[Column]:
    found = [
        each for each in columns if (each.role not in _FIXED if each.raw else each.role == "neuter")
    ]
    # A column of sex changes only if it also tells of neutering.
    if any(each.role == "sex" for each in found) and not duck.scalar(
        connection, "SELECT count(neuter) FROM stored"
    ):
        found = [each for each in found if each.role != "sex"]
    return found


def split_by_changes(
    connection: duck.Connection,
    dataset: Description,
    original: Path,
    changing: Sequence[Column],
    limits: Limits | None,
) -> list[Caveat]:
    """Make `typed` a row for each spell, from `changed_on` (or the first visit) to `until`.

    It gives a caveat only if some value does change.
    """
    names = {each.sql for each in changing}
    names |= {"neuter"} if _of_neutering(changing) else set()
    cells = sorted(names)
    columns = reopen(
        connection,
        original,
        dataset,
        ("animal_id", "visit_date", "sex", "neuter"),
        limits,
        date.today(),
    )
    columns.dates("DATE")
    columns.descriptors()
    columns.publish({})
    own_id = f"bare({columns.cell('animal_id')})"

    def each(template: str, between: str = ", ") -> str:
        return between.join(template.format(cell) for cell in cells)

    connection.execute(
        f"""CREATE TABLE days AS SELECT animal, visit_date, {each("arg_max({0}, line) AS {0}")}
        FROM (SELECT {own_id} AS id, line, visit_date, {each("bare({0}) AS {0}")} FROM parsed
            WHERE flaw IS NULL)
        JOIN (SELECT {own_id} AS id, line AS animal, first_visit, last_visit, death_date
            FROM stored) USING (id)
        WHERE visit_date BETWEEN first_visit AND last_visit
            AND (visit_date IS DISTINCT FROM death_date OR visit_date = first_visit)
        GROUP BY animal, visit_date"""
    )
    in_order = "WINDOW earlier AS (PARTITION BY animal ORDER BY visit_date)"
    differs = each("lower({0}) IS DISTINCT FROM lower(lag({0}) OVER earlier)", " OR ")
    connection.execute(
        f"""CREATE TABLE spells AS SELECT animal, {each("{0} AS now_{0}")},
            CASE WHEN row_number() OVER earlier > 1 THEN visit_date END AS changed_on,
            lead(visit_date) OVER earlier AS until
        FROM (FROM (
            SELECT animal, visit_date, {each("last_value({0} IGNORE NULLS) OVER earlier AS {0}")}
            FROM days {in_order}
        ) {in_order} QUALIFY row_number() OVER earlier = 1 OR {differs}) {in_order}"""
    )
    connection.execute(
        f"""DROP TABLE days; CREATE OR REPLACE VIEW typed AS
        SELECT stored.* REPLACE ({each("now_{0} AS {0}")}), changed_on, until
        FROM stored JOIN spells ON animal = line"""
    )
    changed = duck.scalar(
        connection, "SELECT count(DISTINCT animal) FROM spells WHERE until NOT NULL"
    )
    message = (
        f"{listing(dict.fromkeys(column.name for column in changing))} changed between the visits "
        f"of {changed:,} animals. Each value holds from the visit at which it was seen until "
        "another is, and one first seen on the day of death does not count. A row of the table "
        "describes an animal that has the value at that age and keeps it."
    )
    return [Caveat("values_change", message)] if changed else []


def neutering_seen(connection: duck.Connection, changing: Sequence[Column]) -> bool:
    """Some exports write an animal's present status on all its visits, which backdates it."""
    query = """SELECT 1 FROM spells GROUP BY animal
        HAVING count(DISTINCT coalesce(now_neuter, '')) > 1 LIMIT 1"""
    return _of_neutering(changing) and bool(connection.execute(query).fetchall())


def _of_neutering(changing: Sequence[Column]) -> bool:
    return any(each.role in ("sex", "neuter") for each in changing)
