"""Typed columns, without a loop over rows.

A column has few distinct values however long it is. Each is parsed once, into a table that SQL
joins back. Only plain numbers and times of day can be all different, and SQL reads those itself.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from pawspan.engine.notices import Caveat, Refusal
from pawspan.ingest import conventions, duck
from pawspan.ingest.conventions import Seen, cell_problem
from pawspan.ingest.formats.sheet import Sheet
from pawspan.ingest.headers import meaning
from pawspan.ingest.options import ReadOptions, Role
from pawspan.ingest.roles import DATE_ROLES
from pawspan.ingest.values.ages import OLDEST_PET, PER_YEAR, AgeUnit, parse_age
from pawspan.ingest.values.cells import Unreadable, is_missing
from pawspan.ingest.values.dates import TIME, DateOrder, parse_date
from pawspan.ingest.values.numbers import MARKS, Decimal, parse_number
from pawspan.ingest.values.words import parse_neuter, parse_sex, parse_species

_MOST_SPELLINGS = 500_000
_MANY_VALUES = 20_000
# Digits, with a mark only where it cannot be a thousands separator.
_PLAIN = r"[0-9]{1,15}([%s]([0-9]{1,2}|[0-9]{4,20}))?"
OLDEST_OF_ANY = 150


@dataclass
class Columns:
    """Builds the view `parsed`: `body`, and for each role read, its value and `<role>_reason`."""

    connection: duck.Connection
    sheet: Sheet
    roles: Mapping[Role, int]
    options: ReadOptions
    today: date
    sample: Sequence[Sequence[str | None]]
    warnings: list[Caveat] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    decimals: dict[str, Decimal] = field(default_factory=dict)
    _selected: dict[str, str] = field(default_factory=dict)
    _joins: list[str] = field(default_factory=list)
    _seen: dict[Role, list[Seen]] = field(default_factory=dict)

    def header(self, role: Role) -> str:
        return self.sheet.headers[self.roles[role]]

    def cell(self, role: Role) -> str:
        return f"c{self.roles[role]}"

    @property
    def cells(self) -> str:
        return ", ".join(f"c{at}" for at in range(len(self.sheet.headers)))

    @property
    def tomorrow(self) -> str:
        """SQL for the last day that is not the future, with a day's grace for time zones."""
        return f"(DATE '{self.today}' + 1)"

    def seen(self, role: Role) -> list[Seen]:
        """A role's distinct values, missing ones aside. Dates come without their times."""
        if role not in self._seen:
            self._tally(role)
            text = (
                f"regexp_replace(bare(text), {duck.quoted(TIME)}, '')"
                if role in DATE_ROLES
                else "text"
            )
            self.connection.execute(f"UPDATE seen_{role} SET spelling = {text} WHERE plain IS NULL")
            found = self.connection.execute(
                f"SELECT spelling, sum(rows)::BIGINT, min(line) FROM seen_{role} "
                f"WHERE spelling IS NOT NULL GROUP BY 1 ORDER BY 3 LIMIT {_MOST_SPELLINGS + 1}"
            ).fetchall()
            if len(found) > _MOST_SPELLINGS:
                detail = (
                    f'Column "{self.header(role)}" has over {_MOST_SPELLINGS:,} different values '
                    f"that are not plain numbers or dates. Is it really `{role}`? See `columns`."
                )
                raise Refusal("too_many_values", detail, column=self.header(role))
            self._seen[role] = [Seen(*each) for each in found if not is_missing(each[0])]
        return self._seen[role]

    def _tally(self, role: Role) -> None:
        self.connection.execute(
            f"""CREATE TABLE IF NOT EXISTS seen_{role} AS FROM (
                SELECT {self.cell(role)} AS text, count(*) AS rows, min(line) AS line,
                    NULL::DOUBLE AS plain, NULL::VARCHAR AS spelling FROM body GROUP BY 1
            ) WHERE text IS NOT NULL"""
        )

    def read(
        self,
        role: Role,
        types: Mapping[str, str],
        parse: Callable[[str], Sequence[object]],
        computed: Mapping[str, str] | None = None,
    ) -> list[tuple[Seen, str]]:
        """Add the columns `types`, as `parse` gives them, and return what was unreadable."""
        rows, unreadable = [], []
        for each in self.seen(role):
            try:
                rows.append([each.text, None, *parse(each.text)])
            except Unreadable as error:
                rows.append([each.text, str(error), *[None] * len(types)])
                unreadable.append((each, str(error)))
        reason = f"{role}_reason"
        layout = {"spelling": "VARCHAR", reason: "VARCHAR", **types}
        duck.create_table(self.connection, "readings", layout, rows)
        values = ", ".join(f"{(computed or {}).get(name, name)} AS {name}" for name in types)
        self.connection.execute(
            f"CREATE TABLE read_{role} AS SELECT text, {reason}, {reason} IS NOT NULL "
            f"AS {role}_bad, {values} FROM seen_{role} LEFT JOIN readings USING (spelling)"
        )
        self._joins.append(f"LEFT JOIN read_{role} ON {self.cell(role)} = read_{role}.text")
        self._selected |= {name: f"read_{role}.{name}" for name in (reason, f"{role}_bad", *types)}
        return unreadable

    def ignore(self, role: Role, unreadable: list[tuple[Seen, str]]) -> None:
        """Say that some values of an optional role are taken as missing."""
        if unreadable:
            message = (
                f"{sum(each.rows for each, _ in unreadable):,} values in column "
                f'"{self.header(role)}" could not be read as `{role}`, and count as unknown. The '
                f"first is on line {unreadable[0][0].line}."
            )
            self.warnings.append(Caveat("values_not_understood", message))

    def decimal(self, role: Role, *, whole: bool = False, small: bool = False) -> Decimal:
        """The column's own evidence decides, then the rest of the file's, then what the role is."""
        self._tally(role)
        commonest = f"SELECT text, rows FROM seen_{role} ORDER BY rows DESC, 1 LIMIT {_MANY_VALUES}"
        mark = self.options.decimal or conventions.proven_decimal(
            self.connection.execute(commonest).fetchall()
        )
        # Decimal commas among words, or in a list of codes, are no proof for another column.
        mark = mark or conventions.proven_decimal(
            (cell, 1) for row in self.sample for cell in row if cell and _is_number(cell)
        )
        mark = mark or next(iter(self.decimals.values()), None)
        mark = mark or conventions.unproven_decimal(
            self.header(role), self.seen(role), self.sheet.separator, whole=whole, small=small
        )
        if mark:
            self.decimals[role] = mark
        return mark or "point"

    def number(
        self,
        role: Role,
        parse: Callable[[str, Decimal], float] = parse_number,
        *,
        whole: bool = False,
        small: bool = False,
        per_unit: float = 1.0,
    ) -> list[tuple[Seen, str]]:
        """Read a role as numbers. `per_unit` divides plain ones as `parse` does."""
        mark = self.decimal(role, whole=whole, small=small)
        if role not in self._seen:
            self.connection.execute(
                f"UPDATE seen_{role} SET plain = replace(text, ',', '.')::DOUBLE "
                f"WHERE regexp_full_match(text, '{_PLAIN % MARKS[mark]}')"
            )
        computed: dict[str, str] = {role: f"coalesce(plain / {per_unit!r}::DOUBLE, {role})"}
        return self.read(role, {role: "DOUBLE"}, lambda text: [parse(text, mark)], computed)

    def age_unit(self, role: Role) -> AgeUnit:
        unit = self.options.age_unit or meaning(self.header(role)).age_unit or "years"
        self.units[role] = unit
        return unit

    def age(self, role: Role) -> None:
        """Read a role as years, and refuse a column that is plainly in another unit."""
        unit = self.age_unit(role)
        self.number(
            role,
            lambda text, mark: parse_age(text, unit, mark),
            small=unit != "days",
            per_unit=PER_YEAR[unit],
        )
        too_old, rows, line, text = self.connection.execute(
            f"SELECT sum(rows) FILTER ({role} > {self.oldest}), sum(rows) FILTER ({role} "
            f"IS NOT NULL), min(line) FILTER ({role} > {self.oldest}), arg_min(text, line) "
            f"FILTER ({role} > {self.oldest}) FROM read_{role} JOIN seen_{role} USING (text)"
        ).fetchall()[0]
        if too_old and (too_old > max(1, 0.2 * rows) or too_old == rows):
            raise self.too_old(role, line, text)

    @property
    def oldest(self) -> int:
        """A file is taken to be of dogs and cats, unless its `species` says otherwise."""
        species = parse_species(self.options.species or "")
        return OLDEST_PET if species in (None, "dog", "cat") else OLDEST_OF_ANY

    def too_old(self, role: Role, line: int, text: str, oldest: int | None = None) -> Refusal:
        cause = (
            f"is over {oldest or self.oldest} years, too old for the species. If the "
            f"column is not in {self.units[role]}, send `age_unit` (months, weeks or days); if it "
            "is, send `species`"
        )
        if text.isdigit() and 36_000 < int(text) < 60_000:
            cause += ". It may also be a band that a spreadsheet turned into a date"
        return cell_problem("age_too_large", line, self.header(role), text, cause)

    @cached_property
    def date_order(self) -> DateOrder | None:
        dated = {self.header(role): self.seen(role) for role in DATE_ROLES if role in self.roles}
        return self.options.date_order or conventions.date_order(dated, self.today)

    def dates(self, sql_type: str) -> None:
        """Read every date role, as `DATE` or as `TIMESTAMP`."""
        hour, minute, second, half = (
            f"regexp_extract(lower(bare(text)), {duck.quoted(TIME)}, {group})"
            for group in range(1, 5)
        )
        clock = (
            f"to_seconds(coalesce(3600 * CASE {half} WHEN '' THEN try_cast({hour} AS INT) ELSE "
            f"try_cast({hour} AS INT) % 12 + 12 * ({half} = 'p')::INT END + 60 * "
            f"try_cast({minute} AS INT) + coalesce(try_cast({second} AS INT), 0), 0))"
        )
        for role in DATE_ROLES:
            if role in self.roles:
                computed: dict[str, str] = {
                    role: f"{role}::DATE" if sql_type == "DATE" else f"{role} + {clock}"
                }
                self.read(
                    role,
                    {role: "TIMESTAMP"},
                    lambda text: [parse_date(text, self.date_order, self.today)],
                    computed,
                )

    def descriptors(self) -> None:
        """Read species, sex and neuter status. No row is rejected for these."""
        if "species" in self.roles:
            self.read("species", {"species": "VARCHAR"}, lambda text: [parse_species(text)])
        if "sex" in self.roles:
            self.ignore("sex", self.read("sex", {"sex": "VARCHAR", "neuter": "VARCHAR"}, parse_sex))
        if "neuter" in self.roles:
            with_sex = self._selected.get("neuter", "NULL")
            unreadable = self.read(
                "neuter", {"neuter": "VARCHAR"}, lambda text: [parse_neuter(text)]
            )
            self.ignore("neuter", unreadable)
            self._selected["neuter"] = f"coalesce(read_neuter.neuter, {with_sex})"

    def publish(self, absent: Mapping[str, str]) -> None:
        """Make the view `parsed`. A column in `absent` that was not read gets the SQL there."""
        unknown = dict.fromkeys(("species", "sex", "neuter"), "NULL::VARCHAR")
        self._selected = {**unknown, **absent, **self._selected}
        self.connection.execute(f"CREATE VIEW parsed AS {self.parsed('body')}")

    def parsed(self, rows: str) -> str:
        """SQL for some rows of `body`, with the typed columns beside their own."""
        typed = ", ".join(f"{sql} AS {name}" for name, sql in self._selected.items())
        return f"SELECT given.*, {typed} FROM {rows} AS given {' '.join(self._joins)}"


def _is_number(text: str) -> bool:
    for mark in MARKS:
        try:
            parse_number(text, mark)
        except Unreadable:
            continue
        return True
    return False
