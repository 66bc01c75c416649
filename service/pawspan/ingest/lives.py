"""Cleaning `deaths` and `records`, where a row is an animal."""

from datetime import date

from pawspan.engine.notices import Caveat, Refusal, listing
from pawspan.ingest import duck
from pawspan.ingest.checks import Check, Cleaned, by_row, first_fault, present, readable
from pawspan.ingest.columns import Columns
from pawspan.ingest.headers import meaning
from pawspan.ingest.options import Role
from pawspan.ingest.roles import AGE_ROLES, DATE_ROLES
from pawspan.ingest.values.ages import DAYS_A_YEAR, ages_by_birthdays, past_birthday
from pawspan.ingest.values.cells import tidy
from pawspan.ingest.values.words import names_death, parse_died

OUTSIDE_WINDOW = "outside_study_window"
LIVING = "living_animal"
_TOLERATED = 0.05  # share of rows


def _age_at(moment: str) -> str:
    return f"((epoch({moment}) - epoch(birth_date)) / {86_400 * DAYS_A_YEAR})"


def _day(day: date | None) -> str:
    return f"DATE '{day.isoformat()}'" if day else "NULL::DATE"


def _read(columns: Columns) -> list[Check]:
    """Parse every role, and give the checks that all rows of animals share."""
    for role in AGE_ROLES:
        if role in columns.roles:
            columns.age(role)
    columns.dates("TIMESTAMP")
    if "count" in columns.roles:
        columns.number("count", whole=True)
    if "died" in columns.roles:
        _read_died(columns)
    columns.descriptors()
    columns.publish(
        {str(role): "NULL::TIMESTAMP" for role in DATE_ROLES}
        | {"count": "1.0::DOUBLE", "died": "NULL::BOOLEAN"}
    )
    future = f"> {columns.tomorrow}"
    return [
        *readable(columns, *AGE_ROLES, *DATE_ROLES, "count", "died"),
        *present("count"),
        Check(
            "invalid_count",
            "count < 0 OR count > 1e9 OR count <> floor(count)",
            "count",
            "is not a whole number of animals",
        ),
        Check("future_date", f"birth_date::DATE {future}", "birth_date", "is in the future"),
        Check("future_date", f"death_date::DATE {future}", "death_date", "is in the future"),
    ]


def _too_old(columns: Columns, age: str, role: Role) -> Check:
    reason = f"gives an age over {columns.oldest} years (see `age_unit` and `species`)"
    return Check("age_too_large", f"{age} > {columns.oldest}", role, reason)


def _before(later: Role, earlier: Role, code: str, reason: str) -> Check:
    """Compared by day, since one column may have times and the other none."""
    return Check(code, f"{later}::DATE < {earlier}::DATE", later, reason)


def _needs_dates(columns: Columns, role: Role) -> None:
    if (columns.options.study_start or columns.options.study_end) and role not in columns.roles:
        detail = f"`study_start` and `study_end` need a `{role}` column, and the file has none."
        raise Refusal("missing_column", detail)


def clean_deaths(columns: Columns) -> Cleaned:
    """Typed rows have `age` and `count`."""
    _needs_dates(columns, "death_date")
    checks = _read(columns)
    living = "marks a living animal, which a `deaths` dataset cannot hold"
    checks.append(Check(LIVING, "NOT died", "died", living))
    if "age_at_death" in columns.roles:
        age = "age_at_death"
        checks += [*present("age_at_death"), _too_old(columns, age, "age_at_death")]
    else:
        age = f"greatest({past_birthday(_age_at('death_date'), 'death_date')}, 0)"
        checks += [
            Check(LIVING, "death_date IS NULL", "death_date", f"has no value, and so {living}"),
            *present("birth_date"),
            _before("death_date", "birth_date", "death_before_birth", "is before the birth date"),
            _too_old(columns, age, "birth_date"),
        ]
    start, end = _day(columns.options.study_start), _day(columns.options.study_end)
    outside = f"death_date::DATE < {start} OR death_date::DATE > {end}"
    checks.append(Check(OUTSIDE_WINDOW, outside, "death_date", "is outside the study window"))
    return by_row(columns, "parsed", checks, f"{age} AS age, count")


def clean_records(columns: Columns) -> Cleaned:
    """Typed rows have `entry_age`, `exit_age`, `died` and `count`, cut to the study window."""
    _needs_dates(columns, "birth_date")
    _end_study_by_today(columns)
    checks = _read(columns)
    roles, options = columns.roles, columns.options
    if "birth_date" in roles:
        checks += present("birth_date")
    entry = "0.0::DOUBLE"
    if "entry_age" in roles:
        entry = "entry_age"
        checks += present("entry_age")
    elif "entry_date" in roles:
        entry = f"greatest({_age_at('entry_date')}, 0)"
        checks += present("entry_date")
        checks.append(
            _before("entry_date", "birth_date", "born_after_entry", "is before the birth date")
        )

    exit_role: Role
    if "exit_age" in roles or "follow_up" in roles:
        exit_role = "exit_age" if "exit_age" in roles else "follow_up"
        leaves = "exit_age" if "exit_age" in roles else f"{entry} + follow_up"
        dies, slack, left_on = "coalesce(died, false)", 0.0, "NULL::DATE"
        unseen = f"NOT died AND {exit_role} IS NULL"
        checks.append(Check(LIVING, unseen, exit_role, "has no value for this living animal"))
        checks += present(exit_role, *(() if options.died_values else ("died",)))
    else:
        exit_role = "exit_date" if "exit_date" in roles else "death_date"
        left_on, dies = _exit_from_dates(columns, checks)
        leaves = _age_at(left_on)
        slack = 1 / DAYS_A_YEAR - 1e-9 if "entry_date" not in roles else 1 / DAYS_A_YEAR

    start, end = _day(options.study_start), _day(options.study_end)
    source = f"""(SELECT *, greatest(enters, {_age_at(start)}) AS first_age,
            greatest(first_age, least(leaves, {_age_at(end)})) AS last_age,
            dies AND coalesce(leaves < {_age_at(f"{end} + 1")}, true) AS died_inside
        FROM (SELECT *, {entry} AS enters, {leaves} AS leaves, {dies} AS dies,
            {left_on} AS left_on FROM parsed))"""
    outside = (
        f"leaves < {_age_at(start)} OR enters >= {_age_at(f'{end} + 1')} OR {_age_at(end)} < 0"
    )
    checks += [
        Check(
            "exit_before_entry",
            f"leaves < enters - {slack!r}",
            exit_role,
            "is before the animal's entry",
        ),
        Check(OUTSIDE_WINDOW, outside, exit_role, "leaves no time inside the study window"),
        _too_old(columns, "last_age", "birth_date" if exit_role in DATE_ROLES else exit_role),
    ]
    if any(check.code == LIVING for check in checks):
        _refuse_lost_living(columns, source, checks, exit_role)
    entered_on = f"greatest({'entry_date' if 'entry_date' in roles else 'NULL::DATE'}, {start})"
    ages = ages_by_birthdays("first_age", entered_on, "last_age", "left_on", "died_inside")
    values = f"{ages}, died_inside AS died, count"
    cleaned = by_row(columns, source, checks, values)
    if not roles.keys() & {"entry_age", "entry_date"}:
        message = (
            "The file has no entry age or date, so each animal is assumed to have been followed "
            "from birth, or from `study_start`. If animals joined later, life "
            "expectancy is too high."
        )
        cleaned.warnings.append(Caveat("entry_assumed", message))
    return cleaned


def _end_study_by_today(columns: Columns) -> None:
    """Nobody is known to live through days that have not come."""
    if (columns.options.study_end or columns.today) > columns.today:
        message = (
            f"`study_end` is in the future, so {columns.today} was used. If deaths are known only "
            "up to an earlier day, send that day: life expectancy is otherwise too high."
        )
        columns.warnings.append(Caveat("study_end_in_future", message))
        columns.options = columns.options.model_copy(update={"study_end": columns.today})


def _exit_from_dates(columns: Columns, checks: list[Check]) -> tuple[str, str]:
    """SQL for the moment at which an animal leaves and whether by death. Adds their checks."""
    options = columns.options
    stated = "coalesce(died, death_date IS NOT NULL)"
    # A death after the exit date, as after a policy lapsed, was not observed.
    dies = f"({stated} AND NOT coalesce(death_date::DATE > exit_date::DATE, false))"
    moment = (
        f"CASE WHEN {dies} THEN coalesce(death_date, exit_date) ELSE coalesce(exit_date, "
        f"{_day(options.study_end)}) END"
    )
    no_date: Role = "death_date" if "death_date" in columns.roles else "exit_date"
    checks += [
        Check(
            "death_without_date",
            "died AND coalesce(death_date, exit_date) IS NULL",
            no_date,
            "has no value, though the outcome is a death",
        ),
        Check(
            "alive_with_death_date",
            "NOT died AND death_date IS NOT NULL",
            "death_date",
            "is a death date, though the outcome is not a death",
        ),
        _before("death_date", "birth_date", "death_before_birth", "is before the birth date"),
        _before("exit_date", "birth_date", "exit_before_birth", "is before the birth date"),
        _before("death_date", "entry_date", "exit_before_entry", "is before the animal's entry"),
        _before("exit_date", "entry_date", "exit_before_entry", "is before the animal's entry"),
    ]
    if "death_date" not in columns.roles and not options.died_values:
        checks.append(
            Check("missing_value", "died IS NULL AND exit_date IS NOT NULL", "died", "has no value")
        )
    if not options.study_end:
        unseen = f"NOT {dies} AND coalesce(exit_date::DATE > {columns.tomorrow}, true)"
        reason = "gives no past date on which this living animal was last seen (see `study_end`)"
        checks.append(
            Check(
                LIVING,
                unseen,
                "exit_date" if "exit_date" in columns.roles else "death_date",
                reason,
            )
        )
    return moment, dies


def _refuse_lost_living(
    columns: Columns, source: str, checks: list[Check], exit_role: Role
) -> None:
    """Rejecting more than a few living animals would bias every table, so it is not done."""
    position = [check.code for check in checks].index(LIVING)
    lost, line, rows = columns.connection.execute(
        f"SELECT count(*) FILTER (fault = {position}), min(line) FILTER (fault = "
        f"{position}), count(*) FROM (SELECT line, {first_fault(checks)} AS fault FROM {source})"
    ).fetchall()[0]
    if lost <= (0 if exit_role == "death_date" else _TOLERATED * rows):
        return
    code, mend = "exit_age_needed", f'Fill in "{columns.header(exit_role)}" for them too'
    if exit_role in DATE_ROLES:
        code = "study_end_needed"
        mend = "Send `study_end`, the day up to which deaths are known, or give them an `exit_date`"
    detail = (
        f"{lost:,} animals are alive with no record of when they were last seen (the first is on "
        f"line {line}), and leaving them out would shorten every life expectancy. {mend}. To use "
        "the dead alone all the same, send `kind=deaths`."
    )
    raise Refusal(code, detail, line=line)


def _read_died(columns: Columns) -> None:
    seen, header = columns.seen("died"), columns.header("died")
    outcomes = listing(f'"{each.text[:40]}"' for each in sorted(seen, key=lambda each: -each.rows))
    if columns.options.died_values:
        deaths = set(map(tidy, columns.options.died_values))
        found = {tidy(each.text) for each in seen}
        if not deaths & found:
            detail = f'No value of `died_values` is in column "{header}", which has {outcomes}.'
            raise Refusal("unknown_died_values", detail, column=header)
        if unseen := sorted(deaths - found):
            message = f'`died_values` has {listing(unseen)}, which column "{header}" does not.'
            columns.warnings.append(Caveat("died_value_unseen", message))
        if spared := sorted(text for text in found - deaths if names_death(text)):
            message = f"The outcome {listing(spared)} is not in `died_values`, and counts as alive."
            columns.warnings.append(Caveat("death_counted_as_alive", message))
        columns.read("died", {"died": "BOOLEAN"}, lambda text: [tidy(text) in deaths])
        return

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
    if unknown > max(1, _TOLERATED * rows) or ((unknown or blank) and not some_alive):
        detail = (
            f'Column "{header}" has {outcomes}{" and empty cells" if blank else ""}. Send '
            "`died_values`, a comma-separated list of those that are deaths; all else is alive."
        )
        raise Refusal("died_values_needed", detail, column=header)
