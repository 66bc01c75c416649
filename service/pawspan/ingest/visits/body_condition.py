"""Body condition on Montoya's 5-point scale, and each animal's median of it."""

from pawspan.engine.notices import Caveat
from pawspan.ingest import duck
from pawspan.ingest.columns import Columns
from pawspan.ingest.headers import meaning
from pawspan.ingest.values.words import parse_scale, parse_score

_FROM_NINE_POINTS = [1, 2, 2, 3, 3, 4, 4, 5, 5]  # Montoya 2023, Table 1
ABSENT = dict.fromkeys(("bcs", "own_scale", "bcs_scale"), "NULL::TINYINT")
TALLIES = ", ".join(f"count(*) FILTER (score <= {top})::INT AS up_to_{top}" for top in range(1, 6))


def read_scores(columns: Columns) -> None:
    if "bcs" in columns.roles:
        mark = columns.decimal("bcs", small=True)
        layout = {"bcs": "TINYINT", "own_scale": "TINYINT"}
        columns.read("bcs", layout, lambda text: parse_score(text, mark))
    if "bcs_scale" in columns.roles:
        columns.read("bcs_scale", {"bcs_scale": "TINYINT"}, lambda text: [parse_scale(text)])


def scale_of_row(columns: Columns) -> str:
    """SQL for a score's scale: the cell's own, the row's, or else the file's."""
    if "bcs" not in columns.roles:
        return "9"
    usual = columns.options.bcs_scale or meaning(columns.header("bcs")).scale
    if usual is None:
        unscaled = "FROM parsed WHERE coalesce(own_scale, bcs_scale) IS NULL"
        highest = duck.scalar(columns.connection, f"SELECT max(bcs) {unscaled}")
        usual = 9 if (highest or 0) > 5 else 5
        if highest is not None:
            message = (
                f"Some body condition scores have no scale. The highest is {highest}, so they are "
                f"assumed to be on the {usual}-point scale. If not, send `bcs_scale`."
            )
            columns.warnings.append(Caveat("bcs_scale_assumed", message))
    return f"coalesce(own_scale, bcs_scale, {usual})"


def five_point_score(scale: str) -> str:
    steps = " + ".join(
        f"(bcs > {_FROM_NINE_POINTS.index(score)})::TINYINT" for score in range(2, 6)
    )
    return f"(CASE {scale} WHEN 9 THEN 1 + {steps} ELSE bcs END)::TINYINT"


def median_score() -> str:
    """SQL for the median of an animal's `TALLIES`, with halves rounded up."""

    def at_rank(rank: str) -> str:
        return "1 + " + " + ".join(f"(up_to_{top} < {rank})::INT" for top in range(1, 5))

    middle = f"{at_rank('(up_to_5 + 1) // 2')} + {at_rank('up_to_5 // 2 + 1')}"
    return f"CASE WHEN up_to_5 > 0 THEN (({middle} + 1) // 2)::TINYINT END"
