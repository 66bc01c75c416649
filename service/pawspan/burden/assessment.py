"""Running profiles on a table with a weight set, and reporting one of them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pawspan.burden.requests import Course, Setting, WalyRequest
from pawspan.burden.results import Contribution, Figures, Waly
from pawspan.engine import waly
from pawspan.engine.distributions import Draws, Quantity, Values
from pawspan.engine.notices import Caveat, Refusal
from pawspan.engine.summaries import Summary, rank_drivers, summarise
from pawspan.engine.survival import before_table
from pawspan.profiles import Disease, require_age
from pawspan.quantities import quantity
from pawspan.reference import bundled
from pawspan.tables import NamedTable
from pawspan.weights import WeightSet

MOST_DRAWN_VALUES = 20_000_000

FindDisease = Callable[[str], Disease]


@dataclass(frozen=True)
class Prepared:
    profile: waly.Profile
    disease: Disease | None
    warnings: list[Caveat]

    @property
    def inputs(self) -> int:
        """Each impediment and each of its distributions, and ten more for the totals."""
        profile = self.profile
        impediments = [each for sequela in profile.sequelae for each in sequela.impediments]
        given = [each.probability for each in profile.sequelae] + [
            part for each in impediments for part in (each.weight, each.probability, each.duration)
        ]
        return 10 + len(impediments) + sum(not isinstance(each, float | None) for each in given)


class Assessor:
    def __init__(self, setting: Setting, table: NamedTable, weights: WeightSet) -> None:
        self._setting, self._table, self._weights = setting, table, weights
        self._per_case = 1.0
        if setting.scale == "fraction_of_life":
            if table.life.age[0] > 0:
                raise before_table(0, float(table.life.age[0]))
            if table.life.ex[0] < 1e-6:
                raise Refusal(
                    "no_lifespan", "This table's e(0) is 0, so nothing is a fraction of it."
                )
            self._per_case = 1 / float(table.life.ex[0])
        self.factor = self._per_case * (setting.cases or 1)

    def prepare(self, course: Course, find: FindDisease, field: str = "") -> Prepared:
        """`field` is where the course stands in the request, for the errors."""
        disease = None
        if course.profile is not None:
            profile = course.profile.resolved(self._weights, f"{field}profile")
            warnings = course.profile.caveats()
        else:
            disease = find(course.disease or "")
            profile = disease.resolved(self._weights)
            warnings = [*disease.warnings, *self._disease_caveats(disease)]
        if self._setting.age_at_diagnosis is not None:
            whole = profile.whole_yliw and replace(profile.whole_yliw, age_is_typical=False)
            profile = replace(
                profile, age_at_diagnosis=quantity(self._setting.age_at_diagnosis), whole_yliw=whole
            )
        require_age(profile, "age_at_diagnosis")
        if profile.fatality != 0 and "death" not in self._weights.by_id:
            message = (
                "The weight set has no `death`, so the weighted figures use that of "
                f"{bundled.DEFAULT_WEIGHTS}."
            )
            warnings.append(Caveat("death_weight_borrowed", message))
        return Prepared(profile, disease, warnings)

    def _disease_caveats(self, disease: Disease) -> list[Caveat]:
        caveats = []
        if disease.species and self._table.species not in (None, disease.species):
            message = (
                f"The disease's figures are for the {disease.species}, and the table is for the "
                f"{self._table.species}."
            )
            caveats.append(Caveat("disease_of_other_species", message))
        if disease.inputs and (
            self._weights.id != bundled.DEFAULT_WEIGHTS or self._setting.combine != "sum"
        ):
            message = (
                "A bundled disease's YLIW is a published whole, which neither `weights` nor "
                "`combine` changes."
            )
            caveats.append(Caveat("yliw_unchanged", message))
        return caveats

    def draws(self, prepared: Sequence[Prepared], *, ranked: bool = False) -> Draws:
        inputs = sum(each.inputs for each in prepared)
        if inputs * self._setting.draws > MOST_DRAWN_VALUES:
            detail = (
                f"`draws` times inputs is limited to {MOST_DRAWN_VALUES:,}. This "
                f"request has {inputs} inputs, so send at most "
                f"{MOST_DRAWN_VALUES // inputs:,} `draws`."
            )
            raise Refusal("too_many_draws", detail, field="draws")
        return Draws(self._setting.draws, self._setting.seed, ranked=ranked)

    def simulate(self, prepared: Prepared, draws: Draws) -> waly.Burden:
        return waly.simulate(
            prepared.profile,
            self._table.life,
            self._death_weight(),
            draws,
            self._setting.combine,
            table_uncertainty=self._setting.table_uncertainty,
        )

    def _death_weight(self) -> Quantity:
        fallback = bundled.weight_sets()[bundled.DEFAULT_WEIGHTS].by_id["death"]
        return self._weights.by_id.get("death", fallback).quantity()

    def summary(self, values: Values) -> Summary:
        return summarise(values).times(self.factor)

    def figures(self, burden: waly.Burden) -> dict[str, Any]:
        return {
            "yliw": self.summary(burden.yliw),
            "yll": self.summary(burden.yll),
            "waly": self.summary(burden.yliw + burden.yll),
            "weighted_yll": self.summary(burden.weighted_yll),
            "weighted_waly": self.summary(burden.yliw + burden.weighted_yll),
        }

    def provenance(self, warnings: Iterable[Caveat]) -> dict[str, Any]:
        setting, table, weights = self._setting, self._table, self._weights
        shared = [*weights.caveats_for(table.species)]
        if setting.cases is not None:
            message = (
                "The limits take `cases` as exact, and give all cases the same uncertain inputs."
            )
            shared.append(Caveat("cases_share_inputs", message))
        return {
            "unit": setting.scale,
            "table": table.citation,
            "weights": {"id": weights.id, "source": weights.source},
            "warnings": list(dict.fromkeys([*warnings, *shared, *table.life.warnings])),
            **setting.model_dump(
                include={"cases", "draws", "seed", "combine", "table_uncertainty"}
            ),
        }


def assess(request: WalyRequest, table: NamedTable, weights: WeightSet, find: FindDisease) -> Waly:
    assessor = Assessor(request, table, weights)
    prepared = assessor.prepare(request, find)
    burden = assessor.simulate(prepared, assessor.draws([prepared]))
    figures = assessor.figures(burden)
    per_case = None
    if request.cases is not None:
        per_case = Figures(
            **{name: each.times(1 / request.cases) for name, each in figures.items()}
        )
    return Waly(
        **figures,
        **assessor.provenance([*burden.warnings, *prepared.warnings]),
        per_case=per_case,
        contributions=[
            Contribution(
                sequela=sequela.name, impediment=impediment.name, yliw=assessor.summary(years)
            )
            for sequela, impediment, years in burden.contributions
        ],
        drivers=rank_drivers(burden.yliw + burden.yll, burden.inputs),
        disease=prepared.disease
        and prepared.disease.model_dump(include={"id", "name", "source", "inputs"}),
    )
