"""A dataset's deaths and exposure by age, to set against a life table."""

from dataclasses import replace

import numpy as np

from pawspan.building.builder import Source, open_source
from pawspan.building.from_bands import Bands
from pawspan.building.from_lives import TimeAtRisk
from pawspan.building.request import DiedOnEntry, Where
from pawspan.building.selection import Selection
from pawspan.building.strata import Strata
from pawspan.engine.experience import ExperienceStudy, actual_against_expected
from pawspan.engine.exposure import never_at_risk
from pawspan.engine.notices import Caveat, Refusal, listing
from pawspan.engine.period import Counts
from pawspan.ingest import duck
from pawspan.ingest.description import Description
from pawspan.tables import NamedTable


def checked_selection(dataset: Description, where: Where) -> Selection:
    if dataset.kind not in ("counts", "records"):
        detail = (
            "Actual against expected needs `records` or `counts`, and this dataset is "
            f"`{dataset.kind}`."
        )
        raise Refusal("method_not_applicable", detail, field="dataset_id")
    return Selection(dataset, "exposure", where, [])


def study_experience(
    connection: duck.Connection,
    source: Source,
    where: Where,
    table: NamedTable,
    confidence: float,
    died_on_entry: DiedOnEntry | None = None,
) -> ExperienceStudy:
    dataset = source.description
    selection = checked_selection(dataset, where)
    caveats = open_source(connection, source)
    selection.apply(connection, "typed")
    strata = Strata(connection, [], 1)
    if dataset.kind == "counts":
        bands = Bands(dataset, selection)
        cells = next(strata.summed("chosen", bands.keys, bands.sums))
        counts, own = bands.counts(cells)
        own = [each for each in own if each.code != "last_band_opened"]
        end = float(cells["age_end"][cells["age"] >= counts.age[-1]].max())
    else:
        at_risk = TimeAtRisk(connection, dataset, died_on_entry)
        cells = next(strata.summed(at_risk.source, at_risk.keys, at_risk.sums))
        exposure, own = at_risk.exposure(cells)
        own += never_at_risk(exposure)
        counts, end = exposure.counts, np.inf
    if np.isfinite(end):  # the last band is not open, so it must not get the rates of later ages
        counts = Counts(
            np.append(counts.age, end), np.append(counts.deaths, 0), np.append(counts.population, 0)
        )
    if table.species and (
        others := set(cells.species or [dataset.species or table.species]) - {table.species}
    ):
        message = (
            f"The table is for the species {table.species}, and the data hold {listing(others, 5)}."
        )
        own.append(Caveat("species_differ", message))
    study = actual_against_expected(table.life, counts, confidence)
    warnings = (*study.warnings, *own, *caveats, *selection.warnings, *table.life.warnings)
    return replace(study, warnings=tuple(dict.fromkeys(warnings)))
