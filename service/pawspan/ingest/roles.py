"""Deciding what kind of data a file holds, and which column fills each role."""

import json
import re
from collections.abc import Callable, Sequence
from datetime import date

from pawspan.engine.notices import Refusal, listing, quoted_listing
from pawspan.ingest.formats.sheet import HeaderScore
from pawspan.ingest.headers import find_column, meaning
from pawspan.ingest.options import Kind, ReadOptions, Role
from pawspan.ingest.values.cells import Unreadable
from pawspan.ingest.values.dates import parse_date
from pawspan.ingest.values.words import parse_died, parse_species

DESCRIPTORS: tuple[Role, ...] = ("species", "sex", "neuter", "breed")
DATE_ROLES: tuple[Role, ...] = ("birth_date", "death_date", "entry_date", "exit_date", "visit_date")
AGE_ROLES: tuple[Role, ...] = ("age", "age_at_death", "entry_age", "exit_age", "follow_up")

# Each kind's alternative sets of required roles, best first, and then its optional ones.
_REQUIRED: dict[Kind, list[tuple[Role, ...]]] = {
    "counts": [("age", "deaths", "population")],
    "rates": [("age", "lx"), ("age", "qx")],
    "deaths": [("age_at_death",), ("birth_date", "death_date")],
    "records": [
        ("exit_age", "died"),
        ("entry_age", "follow_up", "died"),
        ("birth_date", "entry_date", "follow_up", "died"),
        ("birth_date", "death_date"),
        ("birth_date", "exit_date", "died"),
    ],
    "visits": [("animal_id", "birth_date", "visit_date")],
}
_OPTIONAL: dict[Kind, tuple[Role, ...]] = {
    "counts": (),
    "rates": ("nLx",),
    "deaths": ("count", "died"),
    "records": ("entry_age", "entry_date", "count"),
    "visits": ("death_date", "bcs", "bcs_scale", "weight_kg"),
}

Values = Callable[[int], Sequence[str]]
"""The commonest values of the column at a position."""


def header_score(options: ReadOptions) -> HeaderScore:
    named = [header for header in options.columns.values() if header]

    def score(cells: Sequence[str]) -> int:
        meanings = [meaning(cell.strip()) for cell in cells[:1000] if cell.strip()]
        known = {role for each in meanings for role in list(each.roles)[:1]}
        return len(known) + 2 * sum(find_column(list(cells), each) is not None for each in named)

    return score


class RoleFinder:
    """Works from the headers, and from a column's values where its header is not enough."""

    def __init__(
        self,
        headers: list[str],
        is_filled: Callable[[int], bool],
        values: Values,
        options: ReadOptions,
    ) -> None:
        self._headers, self._values, self._options = headers, values, options
        self._given = self._given_roles()
        self._firm: set[Role] = set(self._given)
        self._candidates: dict[Role, list[int]] = {role: [at] for role, at in self._given.items()}
        free = [at for at in range(len(headers)) if at not in self._given.values()]
        self._durations = [at for at in free if meaning(headers[at]).is_duration]
        free = [at for at in free if meaning(headers[at]).roles]
        meant = {at: self._meant(at, is_filled(at)) for at in free}
        roles = {role for each in meant.values() for role in each} - set(options.columns)
        for role in roles:
            firm = [at for at in free if meant[at].get(role)]
            self._candidates[role] = firm or [at for at in free if role in meant[at]]
            if firm:
                self._firm.add(role)
        self._tell_survivors_from_years_lived()
        self._drop_uninformative_outcome()

    def find(self, kind: Kind | None = None) -> tuple[Kind, dict[Role, int]]:
        kind = kind or self._options.kind or self._kind()
        if kind == "records":
            self._settle_duration()
        wanted = [*self._required(kind), *_OPTIONAL[kind], *DESCRIPTORS]
        if kind == "records" and "exit_age" not in wanted and "follow_up" not in wanted:
            wanted += ["death_date", "exit_date", "died"]
        windowed = self._options.study_start or self._options.study_end
        if kind == "deaths" and windowed:
            wanted.append("death_date")
        if kind == "records" and (windowed or "entry_date" in self._candidates):
            wanted.append("birth_date")
        if "lx" not in wanted and "nLx" in wanted:
            wanted.remove("nLx")
        if unused := [role for role in self._given if role not in wanted]:
            detail = (
                f"`columns` names {listing(unused)}, which a `{kind}` dataset with these columns "
                f"does not use. It uses {listing(dict.fromkeys(wanted), 20)}."
            )
            raise Refusal("unused_role", detail)

        roles: dict[Role, int] = {}
        for role in dict.fromkeys(wanted):
            places = [at for at in self._candidates.get(role, []) if at not in roles.values()]
            if len(places) > 1:
                names = " and ".join(
                    json.dumps(self._headers[at], ensure_ascii=False) for at in places[:5]
                )
                cause = f"The columns {names} could each be `{role}`"
                raise self._refusal("ambiguous_column", cause, {role: self._headers[places[0]]})
            if places:
                roles[role] = places[0]
        if lacking := [role for role in self._required(kind) if role not in roles]:
            raise self._missing(kind, lacking)
        if "count" in roles and "count" not in self._firm and roles["count"] != self.has("deaths"):
            header = self._headers[roles["count"]]
            cause = (
                f'"{header}" may count the animals in a row, or number the rows (send null for it)'
            )
            raise self._refusal("ambiguous_column", cause, {"count": header})
        if kind == "records" and "entry_age" in roles and "entry_date" in roles:
            del roles["entry_age" if "entry_date" in self._given else "entry_date"]
        if "entry_date" in roles and "birth_date" not in roles:
            raise self._missing(kind, ["birth_date"])
        return kind, roles

    def has(self, role: Role) -> int | None:
        """The position of the column that would fill a role."""
        return next(iter(self._candidates.get(role, [])), None)

    def _given_roles(self) -> dict[Role, int]:
        given: dict[Role, int] = {}
        for role, header in self._options.columns.items():
            if header is None:
                continue
            if (at := find_column(self._headers, header)) is None:
                cause = f'`columns` gives "{header}" for `{role}`, and there is no such header'
                raise self._refusal("unknown_column", cause, {role: "HEADER"})
            if at in given.values():
                raise Refusal("ambiguous_column", f'`columns` gives "{header}" two roles.')
            given[role] = at
        return given

    def _meant(self, at: int, filled: bool) -> dict[Role, bool]:
        roles = dict(meaning(self._headers[at]).roles)
        if not filled:  # an empty column of death or exit dates still says that all are alive
            return {
                role: True for role in roles if role in ("death_date", "exit_date") and roles[role]
            }
        if any(role in DATE_ROLES and not firm for role, firm in roles.items()):
            values = self._values(at)
            dated = 2 * sum(map(_is_date, values)) > len(values)
            roles = {
                role: firm or dated for role, firm in roles.items() if (role in DATE_ROLES) == dated
            }
            if "visit_date" in roles:
                roles["visit_date"] = False
        if roles.get("species") is False and not {"dog", "cat"} & set(
            map(parse_species, self._values(at))
        ):
            del roles["species"]
        return roles

    def _tell_survivors_from_years_lived(self) -> None:
        """l(x) and L(x) differ only in their letter's case."""
        both = self._candidates.get("lx", [])
        capital = [at for at in both if re.search(r"(?<![A-Za-z])L ?[_(]? ?x", self._headers[at])]
        if len(both) == 2 and len(capital) == 1:
            self._candidates["lx"] = [at for at in both if at not in capital]
            if "nLx" not in self._options.columns:
                self._candidates.setdefault("nLx", capital)

    def _drop_uninformative_outcome(self) -> None:
        """Beside a column of deaths, an outcome counts only if it can say that some are alive."""
        deaths_known = self._firm & {"age_at_death", "death_date"}
        if "died" in self._given or self._options.died_values or not deaths_known:
            return
        telling = []
        for at in self._candidates.pop("died", []):
            fates = {_fate(value, self._headers[at]) for value in self._values(at)}
            if (
                False in fates
                or fates == {True, None}
                or (fates == {None} and "died" in self._firm)
            ):
                telling.append(at)
        if telling:
            self._candidates["died"] = telling

    def _kind(self) -> Kind:
        has = self._candidates.keys()
        if self._given:
            # Roles that only one kind has speak for that kind.
            own: dict[Kind, set[Role]] = {
                "visits": {"visit_date"},
                "counts": {"population"},
                "rates": {"qx", "lx"},
            }
            for kind, roles in own.items():
                if roles & self._given.keys():
                    return kind
        leaves = has & {"exit_date", "entry_date"} or self._firm & {"exit_age", "follow_up"}
        if "visit_date" in self._firm or (has >= {"visit_date", "animal_id"} and not leaves):
            return "visits"
        if (
            "deaths" in has
            and ("population" in self._firm or "deaths" in self._firm)
            and "population" in has
        ):
            return "counts"
        if self._firm & {"qx", "lx"}:
            return "rates"
        if "population" in self._firm and "age" in has:
            return "counts"
        if leaves or "died" in has or ("entry_age" in self._firm and "age" not in has):
            return "records"
        if self._firm & {"age_at_death", "death_date"}:
            return "deaths"
        if "birth_date" in has:
            return "records"
        cause = (
            "The headers do not show what a row is. `counts` need age, deaths and population; "
            "`rates` age, and qx or lx; `deaths` age_at_death, or birth_date and death_date; "
            "`records` exit_age and died, or dates; `visits` animal_id, birth_date and visit_date. "
            "If every row counts dead animals at an age, send `kind=deaths`"
        )
        example: dict[Role, str] = {"population" if "deaths" in has else "age_at_death": "HEADER"}
        raise self._refusal("missing_column", cause, example)

    def _settle_duration(self) -> None:
        settled = self._firm & {"exit_age", "follow_up", "exit_date", "death_date"}
        if not self._durations or settled:
            return
        if not self._candidates.keys() & {"entry_age", "entry_date", "exit_age"}:
            self._candidates["exit_age"] = self._durations
            return
        header = self._headers[self._durations[0]]
        cause = (
            f'"{header}" is ambiguous beside an entry age or date: it may be the age at exit '
            "(role `exit_age`), or the time since entry (role `follow_up`)"
        )
        raise self._refusal("ambiguous_duration", cause, {"follow_up": header})

    def _required(self, kind: Kind) -> tuple[Role, ...]:
        """The complete set that the user named most of, and that rests least on loose headers."""

        def merit(roles: tuple[Role, ...]) -> tuple[bool, int, int]:
            found = sum(role in self._candidates for role in roles)
            given = sum(role in self._given and role != "died" for role in roles)
            if found < len(roles):  # the nearest to complete makes the best message
                return False, given, 2 * found - len(roles)
            return True, given, all(role in self._firm or role == "died" for role in roles)

        return max(_REQUIRED[kind], key=merit)

    def _missing(self, kind: Kind, lacking: list[Role]) -> Refusal:
        cause = (
            f"No column with values was found for {listing(f'`{role}`' for role in lacking)} of a "
            f"`{kind}` dataset"
        )
        return self._refusal("missing_column", cause, dict.fromkeys(lacking, "HEADER"))

    def _refusal(self, code: str, cause: str, example: dict[Role, str]) -> Refusal:
        headers = [header[:100] for header in self._headers]
        seen = quoted_listing(headers, 40)
        columns = json.dumps(self._options.columns | example, ensure_ascii=False)
        detail = f"{cause}. The headers are {seen}. Say which is which, as in `columns={columns}`."
        return Refusal(code, detail, headers=headers)


def _is_date(text: str) -> bool:
    try:
        return bool(parse_date(text, None, date.max))
    except Unreadable as error:
        return "date_order" in str(error)


def _fate(text: str, header: str) -> bool | None:
    try:
        return parse_died(text, yes_is_alive=meaning(header).yes_is_alive)
    except Unreadable:
        return None
