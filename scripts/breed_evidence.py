"""What the UK studies say of each breed, in years, pulled toward its group where they are thin."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np
from python_calamine import CalamineWorkbook

from pawspan.engine.distributions import Z95
from pawspan.engine.lifetable import Floats
from pawspan.reference.breeds import SIZES, by_name, resolve_breed
from scripts.build_tables import published_rows

MCMILLAN, VETCOMPASS, TENG_CATS = "McMillan 2024", "Teng 2022", "Teng 2024"
DOGS = by_name("dog")

# These variances are assumptions, in years squared. `left_out_in_turn` checks them together.
BREED_VARIANCE = 1.0  # between the breeds of one size
_SHARED_VARIANCE = 0.5**2  # of a breed about the median of its type, such as "Poodle"
_CAT_GROWTH_VARIANCE = 1.0  # of the bias in a mean of deaths alone
_ADULT = 5  # deaths before this age are left out, which removes much of the bias from growth
_FEWEST_DEATHS = 5
_CAT_NAMES = {"Russian cats": "Russian Blue", "British cats": "British Shorthair"}


@dataclass(frozen=True)
class Departure:
    years: float
    variance: float
    studies: tuple[str, ...]


def pooled(prior_variance: float, evidence: list[Departure]) -> Departure:
    """The precision-weighted mean of no departure and of the evidence."""
    variance = 1 / (1 / prior_variance + sum(1 / each.variance for each in evidence))
    years = variance * sum(each.years / each.variance for each in evidence)
    return Departure(years, variance, tuple(name for each in evidence for name in each.studies))


def read_deaths(workbook: Path) -> tuple[Floats, dict[str, Floats]]:
    """All ages at death, and those of each breed that we know."""
    header, *rows = CalamineWorkbook.from_path(workbook).get_sheet_by_index(0).to_python()
    age, name = header.index("lifespan"), header.index("breed_vc")
    of_breed = defaultdict(list)
    for row in rows:
        if (breed := resolve_breed("dog", row[name])) and breed.kind == "breed":
            of_breed[breed.name].append(row[age])
    return np.array([row[age] for row in rows]), {k: np.array(v) for k, v in of_breed.items()}


def dog_medians() -> dict[str, float]:
    rows = published_rows("mcmillan2024_breeds.csv")
    return {row["our_name"]: float(row["median_survival"]) for row in rows}


def dog_groups() -> dict[str, float]:
    rows = published_rows("mcmillan2024_groups.csv")
    return {row["group"]: float(row["median_survival"]) for row in rows}


def median_variance(name: str, deaths: dict[str, Floats]) -> float:
    """We have no counts behind McMillan's medians, so VetCompass's deaths stand in for them."""
    names = DOGS[name].made_of or (name,)
    return 0.45**2 + 3 / (sum(len(deaths.get(each, ())) for each in names) + 2)


class DogEvidence:
    """`size_medians` is the mean median of each size's breeds, and of all dogs under None."""

    def __init__(self, medians: dict[str, float], deaths: dict[str, Floats]) -> None:
        self._medians, self._deaths = medians, deaths
        self.size_medians: dict[str | None, float] = {None: dog_groups()["all"]} | {
            size: fmean(median for name, median in medians.items() if DOGS[name].size == size)
            for size in SIZES
        }
        adults = {name: ages[ages >= _ADULT] for name, ages in deaths.items()}
        self._adult = {
            name: (float(ages.mean()), 0.6**2 + 2.8**2 / len(ages))
            for name, ages in adults.items()
            if len(ages) >= _FEWEST_DEATHS
        }
        # Means of adult deaths are put on the medians' scale by the breeds that have both.
        self._offsets = {}
        for size in self.size_medians:
            both = [each for each in self._adult if each in medians]
            both = [each for each in both if size in (None, DOGS[each].size)]
            self._offsets[size] = np.average(
                [medians[each] - self._adult[each][0] for each in both],
                weights=[1 / self._adult[each][1] for each in both],
            )

    def departure(self, name: str) -> Departure:
        """Of the breed's median from its size group's."""
        size, evidence = DOGS[name].size, []
        if name in self._medians:
            years = self._medians[name] - self.size_medians[size]
            evidence.append(Departure(years, median_variance(name, self._deaths), (MCMILLAN,)))
        else:
            evidence += [
                self._of_type(each) for each in self._medians if name in DOGS[each].made_of
            ]
        if name in self._adult:
            mean, variance = self._adult[name]
            years = float(mean + self._offsets[size] - self.size_medians[size])
            evidence.append(Departure(years, variance, (VETCOMPASS,)))
        return pooled(BREED_VARIANCE, evidence)

    def _of_type(self, name: str) -> Departure:
        usual = fmean(self.size_medians[DOGS[each].size] for each in DOGS[name].made_of)
        variance = median_variance(name, self._deaths) + _SHARED_VARIANCE
        return Departure(self._medians[name] - usual, variance, (MCMILLAN,))


def left_out_in_turn(deaths: dict[str, Floats]) -> tuple[float, float]:
    """The share of McMillan's medians within 95% limits fitted without them, and the mean error."""
    medians, held, errors = dog_medians(), [], []
    for name, median in medians.items():
        rest = DogEvidence({k: v for k, v in medians.items() if k != name}, deaths)
        parts = [(DOGS[each].size, rest.departure(each)) for each in DOGS[name].made_of or [name]]
        errors.append(abs(median - fmean(rest.size_medians[size] + d.years for size, d in parts)))
        variance = fmean(each.variance for _, each in parts) + median_variance(name, deaths)
        held.append(errors[-1] <= Z95 * math.sqrt(variance))
    return fmean(held), fmean(errors)


def cat_rows() -> dict[str, dict[str, str]]:
    return {row["group"]: row for row in published_rows("teng2024_cats_at_birth.csv")}


def standard_error(row: dict[str, str]) -> float:
    return (float(row["e0_high"]) - float(row["e0_low"])) / (2 * Z95)


def cat_departures() -> tuple[dict[str, Departure], float]:
    """Of each breed's e(0) from the purebreds', and the variance between breeds."""
    rows = cat_rows()
    purebred = float(rows["Purebred"]["e0"])
    breeds = {name: row for name, row in rows.items() if name in {*by_name("cat"), *_CAT_NAMES}}
    widest = max(standard_error(row) for row in breeds.values() if row["e0_low"])
    seen = {
        _CAT_NAMES.get(name, name): Departure(
            float(row["e0"]) - purebred,
            (standard_error(row) if row["e0_low"] else widest) ** 2 + _CAT_GROWTH_VARIANCE,
            (TENG_CATS,),
        )
        for name, row in breeds.items()
    }
    between = fmean(each.years**2 - each.variance for each in seen.values())
    return {name: pooled(between, [each]) for name, each in seen.items()}, between
