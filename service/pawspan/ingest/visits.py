"""Cleaning clinic visits into one row an animal (Montoya et al. 2023, section 2.1)."""

from pawspan.engine.notices import Caveat
from pawspan.ingest import duck
from pawspan.ingest.breed_groups import create_breed_groups
from pawspan.ingest.checks import Check, Cleaned, first_fault, present, readable
from pawspan.ingest.columns import Columns
from pawspan.ingest.headers import meaning
from pawspan.ingest.options import Role
from pawspan.ingest.values.ages import DAYS_A_YEAR, OLDEST_PET
from pawspan.ingest.values.cells import MISSING
from pawspan.ingest.values.numbers import parse_weight
from pawspan.ingest.values.words import five_point_scores, parse_scale, parse_score

OLDEST_VISIT = 30
YEAR_BITS = 62  # a bit for each year seen; no kept animal spans more than 32
_GAP_VISITS = 1_000_000


def clean_visits(columns: Columns) -> Cleaned:
    """Typed rows are animals: their dates, `years_seen`, `bcs`, `size`, `heritage` and cells."""
    connection, roles = columns.connection, columns.roles
    row_checks = _read(columns)
    connection.execute(
        f"""CREATE TABLE visits AS SELECT line, animal_id, birth_date, visit_date, death_date, weight_kg::FLOAT AS weight_kg,
            {_five_point(columns)}::TINYINT AS score, sex IS NOT NULL AS sexed,
            coalesce(birth_date_bad OR death_date_bad, false) AS misdated,
            {first_fault(row_checks)} AS fault FROM parsed"""
    )
    animal_checks = _animal_checks(columns)
    scores = ", ".join(f"count(*) FILTER (score = {score})" for score in range(1, 6))
    connection.execute(
        f"""CREATE TABLE animals AS SELECT * EXCLUDE (scores, other_birth, other_death, misdated, sexed),
            {first_fault(animal_checks, len(row_checks))} AS fault
        FROM (SELECT *, {_median_score("scores")} AS bcs FROM (
            SELECT animal_id, min(birth_date) AS birth_date, max(birth_date) AS other_birth,
                min(death_date) AS death_date, max(death_date) AS other_death,
                min(visit_date) AS first_visit, max(visit_date) AS last_visit, count(*) AS visits,
                bit_or(1::BIGINT << (year(visit_date) % {YEAR_BITS})) AS years_seen,
                arg_max(line, ((visit_date - DATE '1000-01-01')::BIGINT << 36) + (sexed::BIGINT << 62) + line) AS line,
                bool_or(misdated) AS misdated, bool_or(sexed) AS sexed, [{scores}] AS scores
            FROM visits WHERE fault IS NULL GROUP BY animal_id))"""
    )
    cells = ", ".join(f"bare(c{at}) AS c{at}" for at in range(len(columns.sheet.headers)))
    summary = _summary(connection, [*row_checks, *animal_checks])
    summary["breed_sizes"] = create_breed_groups(columns)
    kept = f"""SELECT line, a.birth_date, a.death_date, first_visit, last_visit, years_seen, a.bcs,
            size, heritage, species, sex, neuter, {cells}
        FROM parsed JOIN (FROM animals WHERE fault IS NULL) a USING (line)
        LEFT JOIN breed_groups g ON g.text = {columns.cell("breed") if "breed" in roles else "NULL"}
            AND g.of_species = coalesce(species, '')"""
    faulty = """FROM parsed JOIN (
        SELECT line, fault FROM visits WHERE fault IS NOT NULL UNION ALL
        SELECT v.line, a.fault FROM visits v JOIN animals a USING (animal_id)
        WHERE a.fault IS NOT NULL AND v.fault IS NULL) USING (line)"""
    rows = duck.scalar(
        connection, "SELECT coalesce(sum(visits), 0) FROM animals WHERE fault IS NULL"
    )
    summary["days_between_visits"] = _gaps(connection, rows)
    return Cleaned(kept, faulty, [*row_checks, *animal_checks], int(rows), summary)


def _read(columns: Columns) -> list[Check]:
    """Parse every role, and give the checks that reject a single visit."""
    roles = columns.roles
    columns.dates("DATE")
    if "bcs" in roles:
        mark = columns.decimal("bcs", small=True)
        columns.read(
            "bcs", {"bcs": "TINYINT", "own_scale": "TINYINT"}, lambda text: parse_score(text, mark)
        )
    if "bcs_scale" in roles:
        columns.read("bcs_scale", {"bcs_scale": "TINYINT"}, lambda text: [parse_scale(text)])
    if "weight_kg" in roles:
        unit = meaning(columns.header("weight_kg")).kg_per_unit
        columns.units["weight_kg"] = "kg" if unit == 1 else "g" if unit < 0.01 else "lb"
        unreadable = columns.number(
            "weight_kg",
            lambda text, mark: parse_weight(text, mark, unit),
            small=unit > 0.01,
            per_unit=1 / unit,
        )
        columns.ignore("weight_kg", unreadable)
    columns.descriptors()
    cell = columns.cell("animal_id")
    # Nearly every id starts and ends in a letter or digit, and needs no trimming.
    plain = f"{cell} >= '0' AND {cell} < '{{' AND strlen({cell}) > 4 AND NOT ends_with({cell}, ' ') AND strlen({cell}) = length({cell})"
    missing = ", ".join(map(duck.quoted, MISSING))
    columns.publish(
        dict.fromkeys(("bcs", "own_scale", "bcs_scale"), "NULL::TINYINT")
        | {"death_date": "NULL::DATE", "death_date_bad": "false", "weight_kg": "NULL::DOUBLE"}
        | {
            "animal_id": f"CASE WHEN {plain} THEN {cell} WHEN lower(bare({cell})) NOT IN ({missing}) THEN bare({cell}) END"
        }
    )
    future = f"visit_date > DATE '{columns.today}' + 1"
    return [
        *readable(columns, "visit_date", "bcs", "bcs_scale"),
        *present("animal_id", "visit_date"),
        Check("future_date", future, "visit_date", "is in the future"),
        Check(
            "score_off_scale", f"bcs > {_scale(columns)}", "bcs", "is above the top of its scale"
        ),
    ]


def _scale(columns: Columns) -> str:
    """SQL for a score's scale: the cell's own, the row's, or else the file's."""
    if "bcs" not in columns.roles:
        return "9"
    usual = columns.options.bcs_scale or meaning(columns.header("bcs")).scale
    if usual is None:
        unscaled = "FROM parsed WHERE coalesce(own_scale, bcs_scale) IS NULL"
        highest = duck.scalar(columns.connection, f"SELECT max(bcs) {unscaled}")
        usual = 9 if (highest or 0) > 5 else 5
        message = (
            f"Some body condition scores have no scale. The highest is {highest}, so they are "
            f"assumed to be on the {usual}-point scale. If not, send `bcs_scale`."
        )
        if highest is not None and Caveat("bcs_scale_assumed", message) not in columns.warnings:
            columns.warnings.append(Caveat("bcs_scale_assumed", message))
    return f"coalesce(own_scale, bcs_scale, {usual})"


def _five_point(columns: Columns) -> str:
    return f"(CASE {_scale(columns)} WHEN 9 THEN {five_point_scores()}[bcs] ELSE bcs END)"


def _median_score(counts: str) -> str:
    """SQL for the median of the scores 1 to 5 with these counts, with halves rounded up."""
    total = f"list_sum({counts})"

    def at_rank(rank: str) -> str:
        below = (" + ".join(f"{counts}[{i}]" for i in range(1, top + 1)) for top in range(1, 5))
        return "1 + " + " + ".join(f"({each} < {rank})::INT" for each in below)

    middle = f"{at_rank(f'({total} + 1) // 2')} + {at_rank(f'{total} // 2 + 1')}"
    return f"CASE WHEN {total} > 0 THEN (({middle} + 1) // 2)::TINYINT END"


def _animal_checks(columns: Columns) -> list[Check]:
    """Reasons to remove an animal, with all its visits."""

    def removed(code: str, condition: str, role: Role, why: str) -> Check:
        return Check(code, condition, role, f"belongs to an animal that was removed: {why}")

    checks = [
        removed(
            "unreadable_date", "misdated", "animal_id", "its birth or death date is unreadable"
        ),
        removed("no_birth_date", "birth_date IS NULL", "birth_date", "it has no birth date"),
        removed(
            "conflicting_dates",
            "birth_date <> other_birth OR death_date <> other_death",
            "animal_id",
            "its rows differ in birth or death date",
        ),
        removed(
            "visit_before_birth",
            "first_visit < birth_date",
            "visit_date",
            "it has a visit before its birth",
        ),
        removed(
            "visit_after_death",
            "last_visit > death_date",
            "visit_date",
            "it has a visit after its death",
        ),
        removed(
            "visit_past_age_30",
            f"last_visit - birth_date > {OLDEST_VISIT * DAYS_A_YEAR}",
            "visit_date",
            f"it has a visit past age {OLDEST_VISIT}",
        ),
        removed(
            "impossible_death_date",
            f"death_date > DATE '{columns.today}' + 1 OR death_date - birth_date > {OLDEST_PET * DAYS_A_YEAR}",
            "death_date",
            f"its death is in the future, or past age {OLDEST_PET}",
        ),
    ]
    if "sex" in columns.roles:
        checks.append(removed("no_sex", "NOT sexed", "sex", "its sex is not known"))
    if "bcs" in columns.roles:
        checks.append(removed("no_bcs", "bcs IS NULL", "bcs", "it has no body condition score"))
    return checks


def _summary(connection: duck.Connection, checks: list[Check]) -> dict[str, object]:
    counts = dict(
        connection.execute("SELECT fault, count(*) FROM animals GROUP BY 1 ORDER BY 1").fetchall()
    )
    first, last = connection.execute(
        "SELECT min(first_visit)::VARCHAR, max(greatest(last_visit, death_date))::VARCHAR FROM animals WHERE fault IS NULL"
    ).fetchall()[0]
    return {
        "animals": counts.pop(None, 0),
        "animals_removed": {checks[fault].code: count for fault, count in counts.items()},
        "first_date": first,
        "last_date": last,
    }


def _gaps(connection: duck.Connection, visits: int) -> dict[str, float] | None:
    """Quartiles and Tukey's upper fence. In a large file, of an even sample of the animals."""
    one_in = max(1, visits // _GAP_VISITS)
    count, mean, quartiles = connection.execute(
        f"""SELECT count(gap), avg(gap), quantile_cont(gap, [0.25, 0.5, 0.75]) FROM (
            SELECT visit_date - lag(visit_date) OVER (PARTITION BY animal_id ORDER BY visit_date) AS gap
            FROM visits SEMI JOIN (
                SELECT animal_id FROM animals WHERE fault IS NULL AND hash(animal_id) % {one_in} = 0
            ) USING (animal_id) WHERE fault IS NULL) WHERE gap > 0"""
    ).fetchall()[0]
    if not count:
        return None
    q1, median, q3 = quartiles
    fence = q3 + 1.5 * (q3 - q1)
    return {
        "mean": mean,
        "q1": q1,
        "median": median,
        "q3": q3,
        "upper_fence": fence,
        "one_animal_in": one_in,
    }
