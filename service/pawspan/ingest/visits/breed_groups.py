"""Heritage from a breed's name, and size from its weights (Montoya et al. 2023, section 2.1)."""

from collections import defaultdict
from itertools import count

import numpy as np

from pawspan.engine.lifetable import Floats
from pawspan.ingest import duck
from pawspan.ingest.columns import Columns
from pawspan.ingest.values.ages import DAYS_A_YEAR
from pawspan.ingest.values.cells import tidy
from pawspan.ingest.values.words import parse_species
from pawspan.reference.breeds import resolve_breed, size_of_weight

_LIGHTEST, _HEAVIEST = 0.5, 70
_ADULT_YEARS = (2, 6)  # ages 2 to 5, in completed years


def read_breeds(columns: Columns) -> None:
    """Give each spelling its place in `seen`, as `breed_number`."""
    if "breed" in columns.roles:
        numbers = count()
        columns.read("breed", {"breed_number": "INT"}, lambda _text: [next(numbers)])


def create_breed_groups(columns: Columns) -> list[dict[str, object]]:
    """Make `breed_groups(number, of_species, heritage, size)`, and give the breeds' weights."""
    groups = []
    weights: dict[str, list[Floats]] = defaultdict(list)
    default_species = parse_species(columns.options.species or "")
    for number, species, histogram in _weights_by_spelling(columns.connection):
        heritage, breed = _classified(
            columns.text("breed", columns.seen("breed")[number].text), species or default_species
        )
        groups.append((number, species, heritage, breed))
        if breed:
            weights[breed].append(np.array(histogram, dtype=np.float64).reshape(-1, 3))

    means = {breed: _adult_mean(np.concatenate(parts)) for breed, parts in sorted(weights.items())}
    sizes = {breed: size_of_weight(mean) for breed, mean in means.items() if mean is not None}
    layout = {"number": "INT", **dict.fromkeys(("of_species", "heritage", "size"), "VARCHAR")}
    rows = [(*group, sizes.get(breed or "")) for *group, breed in groups]
    duck.create_table(columns.connection, "breed_groups", layout, rows)
    return [{"breed": breed, "mean_kg": means[breed], "size": sizes[breed]} for breed in sizes]


def _weights_by_spelling(
    connection: duck.Connection,
) -> list[tuple[int, str | None, list[list[float]]]]:
    """Each breed as spelt, with (weight to 10 g, visits, adult visits) at each of its weights."""
    young, old = (int(years * DAYS_A_YEAR) for years in _ADULT_YEARS)
    return connection.execute(
        f"""SELECT breed_number, species,
            coalesce(list([steps / 100, visits, adult]) FILTER (steps IS NOT NULL), []) FROM (
            SELECT breed_number, species, count(*) AS visits,
                CASE WHEN weight_kg BETWEEN {_LIGHTEST} AND {_HEAVIEST}
                    THEN (weight_kg * 100)::SMALLINT END AS steps,
                count(*) FILTER (visit_date - birth_date BETWEEN {young} AND {old - 1}) AS adult
            FROM visits WHERE breed_number IS NOT NULL GROUP BY ALL) GROUP BY ALL"""
    ).fetchall()


def _classified(text: str, species: str | None) -> tuple[str | None, str | None]:
    """The heritage, and for a purebred dog its breed. A name that we do not know is a breed."""
    if tidy(text) == "unknown":
        return None, None
    if species is None:
        species = "cat" if not resolve_breed("dog", text) and resolve_breed("cat", text) else "dog"
    found = resolve_breed(species, text)
    if found and found.mixed:
        return "mixed", None
    name = found.name if found else tidy(text)
    return "purebred", name if species == "dog" else None


def _adult_mean(histogram: Floats) -> float | None:
    """The mean at ages 2 to 5, within Tukey's fences of all the breed's weights."""
    if not histogram.size:
        return None
    kg, visits, adult = histogram[np.argsort(histogram[:, 0])].T
    place = np.array([0.25, 0.75]) * (visits.sum() - 1)
    below, above = kg[
        np.searchsorted(np.cumsum(visits), [np.floor(place), np.ceil(place)], "right")
    ]
    q1, q3 = below + (above - below) * (place % 1)
    reach = 1.5 * (q3 - q1) + 1e-9
    counted = adult * ((kg >= q1 - reach) & (kg <= q3 + reach))
    return float(np.average(kg, weights=counted)) if counted.any() else None
