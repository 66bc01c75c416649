"""`cohort` and `exposure` tables, from `deaths`, `records` or `visits`."""

import numpy as np

from pawspan.building.plan import Plan
from pawspan.building.request import Options
from pawspan.building.strata import Cells
from pawspan.engine.cohort import DEATHS_ONLY, WHOLE_YEARS, CohortOptions, cohort_table
from pawspan.engine.exposure import Exposure, ExposureOptions, exposure_table, tally_exposure
from pawspan.engine.lifetable import LifeTable
from pawspan.engine.notices import Caveat, Progress
from pawspan.ingest import duck
from pawspan.ingest.description import Description
from pawspan.ingest.values.ages import DAYS_A_YEAR

_LIVING_IGNORED = Caveat(
    "living_left_out",
    "The `cohort` method uses only the dead of this dataset. `exposure` counts the living too.",
)
_LAST_VISIT = Caveat(
    "censored_at_last_visit",
    "The living leave at their last visit, while the dead are followed on to their death. That "
    "leaves out some time survived, so life expectancy is somewhat too low.",
)
_ROUNDED = Caveat(
    "rounded_ages",
    "Most ages are whole years, and are taken as exact. If they are completed years, life "
    "expectancy is up to half a year too low.",
)
_NO_NEWBORNS = Caveat(
    "no_newborns",
    "No animal was observed in its first month, so deaths soon after birth are missing, and life "
    "expectancy at birth is that of an animal that lived to enter the data.",
)


def _lives(connection: duck.Connection, dataset: Description) -> tuple[str, bool]:
    """SQL for `chosen` as entry_age, exit_age, died and count; and if ages are completed years.

    That is decided for the file, since a small stratum's ages can be whole by chance.
    """
    if dataset.kind == "visits":
        return (
            f"""(SELECT *, (first_visit - birth_date) / {DAYS_A_YEAR}::DOUBLE AS entry_age,
                (coalesce(death_date, last_visit) - birth_date) / {DAYS_A_YEAR}::DOUBLE AS exit_age,
                death_date IS NOT NULL AS died, 1 AS count FROM chosen)""",
            False,
        )
    age = "age" if dataset.kind == "deaths" else "exit_age"
    whole = (
        "birth_date" not in dataset.columns or {"age_at_death", "exit_age"} & dataset.columns.keys()
    )
    completed = (
        bool(whole)
        and not connection.execute(
            f"SELECT 1 FROM typed WHERE {age} <> floor({age}) LIMIT 1"
        ).fetchall()
    )
    if dataset.kind == "records":
        return "chosen", completed
    return (
        "(SELECT *, 0.0::DOUBLE AS entry_age, age AS exit_age, true AS died FROM chosen)",
        completed,
    )


def cohort_plan(connection: duck.Connection, dataset: Description, options: Options) -> Plan:
    source, completed = _lives(connection, dataset)

    def compute(cells: Cells, progress: Progress) -> LifeTable:
        ages, deaths = cells["age"], cells["deaths"].astype(np.int64)
        table = cohort_table(
            ages, deaths, options.for_engine(CohortOptions), progress, completed_years=completed
        )
        if not completed and deaths[ages % 1 == 0].sum() > deaths.sum() / 2:
            table = table.warned(_ROUNDED)
        return table if dataset.kind == "deaths" else table.warned(_LIVING_IGNORED)

    # The living stay, at no weight, so that a stratum without deaths is listed as skipped.
    keys = {"age": "CASE WHEN died THEN exit_age ELSE 0 END"}
    return Plan(source, keys, {"deaths": "sum(count * died::INT)"}, compute)


class TimeAtRisk:
    """Animals summed into cells that share their years of entry and exit, and their fate."""

    def __init__(self, connection: duck.Connection, dataset: Description) -> None:
        self._kind = dataset.kind
        source, completed = _lives(connection, dataset)
        self._halved = completed and dataset.kind == "deaths"
        exit_age = "(exit_age + 0.5)" if self._halved else "exit_age"
        self.source = source
        self.keys = {
            "entry_year": "floor(entry_age)::UTINYINT",
            "exit_year": "floor(exit_age)::UTINYINT",
            "fate": (
                f"CASE WHEN NOT died THEN 0 WHEN {exit_age} > entry_age THEN 1 ELSE 2 END::UTINYINT"
            ),
        }
        self.sums = {
            "animals": "sum(count)",
            "entry_sum": "sum(count * entry_age)",
            "exit_sum": f"sum(count * {exit_age})",
            "youngest": "min(entry_age)",
            "whole": "sum(CASE WHEN exit_age = floor(exit_age) THEN count ELSE 0 END)",
        }

    def exposure(self, cells: Cells) -> tuple[Exposure, list[Caveat]]:
        animals = cells["animals"]

        def mean_age(edge: str) -> np.ndarray:
            year = cells[f"{edge}_year"]  # rounding must not carry a mean out of its year
            return np.clip(
                cells[f"{edge}_sum"] / np.maximum(animals, 1), year, np.nextafter(year + 1, 0)
            )

        entry = mean_age("entry")
        exit_ = np.where(cells["fate"] == 2, entry, np.maximum(mean_age("exit"), entry))
        caveats = [_LAST_VISIT] if self._kind == "visits" else []
        if not animals[cells["fate"] == 0].any():
            caveats.append(DEATHS_ONLY)
        if self._halved:
            caveats.append(WHOLE_YEARS)
        elif cells["whole"][cells["fate"] == 1].sum() > animals[cells["fate"] == 1].sum() / 2:
            caveats.append(_ROUNDED)
        return tally_exposure(entry, exit_, cells["fate"] > 0, animals), caveats


def exposure_plan(connection: duck.Connection, dataset: Description, options: Options) -> Plan:
    at_risk = TimeAtRisk(connection, dataset)

    def compute(cells: Cells, _progress: Progress) -> LifeTable:
        exposure, caveats = at_risk.exposure(cells)
        if 1 / 12 < cells["youngest"].min() < 1:
            caveats.append(_NO_NEWBORNS)
        if options.min_deaths is not None:
            caveats.append(
                Caveat(
                    "option_unused",
                    "`min_deaths` has no effect on `exposure`, which needs no deaths in a "
                    "closed interval.",
                )
            )
        return exposure_table(exposure, options.for_engine(ExposureOptions)).warned(*caveats)

    return Plan(at_risk.source, at_risk.keys, at_risk.sums, compute)
