"""Heritage from a breed's name, and size from its weights (Montoya et al. 2023, section 2.1)."""

from collections import defaultdict

import numpy as np

from pawspan.engine.lifetable import Floats
from pawspan.ingest import duck
from pawspan.ingest.columns import Columns
from pawspan.ingest.values.ages import DAYS_A_YEAR
from pawspan.ingest.values.cells import is_missing, tidy
from pawspan.ingest.values.words import parse_species
from pawspan.reference.breeds import resolve_breed, size_of_weight

_LIGHTEST, _HEAVIEST = 0.5, 70
_ADULT_YEARS = (2, 6)  # ages 2 to 5, in completed years


def create_breed_groups(columns: Columns) -> list[dict[str, object]]:
    """Make `breed_groups(text, of_species, heritage, size)`, and give each breed's mean weight."""
    rows: list[list[str | None]] = []
    purebred_dogs: dict[tuple[str, str], str] = {}
    weights: dict[str, list[Floats]] = defaultdict(list)
    for text, species, histogram in _weights_by_spelling(columns):
        heritage, dog_breed = _classified(
            text, species or parse_species(columns.options.species or "")
        )
        rows.append([text, species, heritage])
        if dog_breed:
            purebred_dogs[text, species] = dog_breed
            weights[dog_breed].append(np.array(histogram, dtype=np.float64).reshape(-1, 3))

    means = {breed: _adult_mean(np.concatenate(parts)) for breed, parts in sorted(weights.items())}
    sizes = {breed: size_of_weight(mean) for breed, mean in means.items() if mean is not None}
    for row in rows:
        row.append(sizes.get(purebred_dogs.get((row[0] or "", row[1] or ""), "")))
    layout = dict.fromkeys(("text", "of_species", "heritage", "size"), "VARCHAR")
    duck.create_table(columns.connection, "breed_groups", layout, rows)
    return [
        {"breed": breed, "mean_kg": means[breed], "size": size} for breed, size in sizes.items()
    ]


def _weights_by_spelling(columns: Columns) -> list[tuple[str, str, list[list[float]]]]:
    """Each breed as spelt, with (weight, visits, adult visits) at each of its weights."""
    if "breed" not in columns.roles:
        return []
    young, old = (years * DAYS_A_YEAR for years in _ADULT_YEARS)
    return columns.connection.execute(
        f"""SELECT text, species, coalesce(list([kg, visits, adult]) FILTER (kg IS NOT NULL), []) FROM (
            SELECT {columns.cell("breed")} AS text, coalesce(species, '') AS species,
                CASE WHEN weight_kg BETWEEN {_LIGHTEST} AND {_HEAVIEST} THEN round(weight_kg, 2) END AS kg,
                count(*) AS visits,
                count(*) FILTER (visit_date - birth_date >= {young} AND visit_date - birth_date < {old}) AS adult
            FROM parsed WHERE text IS NOT NULL GROUP BY ALL) GROUP BY ALL"""
    ).fetchall()


def _classified(text: str, species: str | None) -> tuple[str | None, str | None]:
    """The heritage, and for a purebred dog its breed. A name that we do not know is a breed."""
    if is_missing(text) or tidy(text) == "unknown":
        return None, None
    if species is None:
        species = "cat" if not resolve_breed("dog", text) and resolve_breed("cat", text) else "dog"
    found = resolve_breed(species, text)
    if found and found.mixed:
        return "mixed", None
    return "purebred", (
        found.name if found and found.name else tidy(text)
    ) if species == "dog" else None


def _adult_mean(histogram: Floats) -> float | None:
    """The mean at ages 2 to 5, within Tukey's fences of all the breed's weights."""
    if not histogram.size:
        return None
    kg, visits, adult = histogram[np.argsort(histogram[:, 0])].T
    place = np.array([0.25, 0.75]) * (visits.sum() - 1)
    below, above = (
        kg[np.searchsorted(np.cumsum(visits), rank, side="right")]
        for rank in (np.floor(place), np.ceil(place))
    )
    q1, q3 = below + (above - below) * (place % 1)
    counted = adult * (np.abs(kg - (q1 + q3) / 2) <= 2 * (q3 - q1) + 1e-9)
    return float(np.average(kg, weights=counted)) if counted.any() else None
