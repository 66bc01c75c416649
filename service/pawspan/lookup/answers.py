"""The answer to "how long will it live?", as plain data.

This is the busiest path of the service, so what does not depend on the age is worked out once.
"""

from collections.abc import Mapping
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from pawspan.engine.notices import Refusal
from pawspan.lookup.animals import Conventions, Traits, read_age, read_traits
from pawspan.lookup.choice import choose
from pawspan.tables import NamedTable

HORIZONS = (1, 2, 3, 5)
_LONGEST = 200


def outlook_at(table: NamedTable, age: float) -> dict[str, Any]:
    expectancy, outlook = table.curve.expectancy(age), table.curve.outlook(age)
    return {
        "age": age,
        "expectancy": {"value": expectancy.value, "low": expectancy.low, "high": expectancy.high},
        "expected_age_at_death": age + expectancy.value,
        "remaining_years": {
            "p25": outlook.quantile(0.25),
            "p50": outlook.quantile(0.5),
            "p75": outlook.quantile(0.75),
        },
        "survival": {str(years): outlook.survival(years) for years in HORIZONS},
        "table": table.citation,
        "warnings": [vars(each) for each in (*table.curve.caveats(age), *table.life.warnings)],
    }


@lru_cache(maxsize=8192)
def _understood(traits: Traits) -> tuple[dict[str, Any], list[dict[str, str]]]:
    breed = traits.breed
    animal = {
        "species": traits.species,
        "breed": breed and breed.name,
        "mixed": None if breed is None or breed.kind == "type" else breed.mixed,
        "sex": traits.sex,
        "size": traits.size,
        "country": traits.country,
    }
    return animal, [asdict(each) for each in choose(traits).ignored]


def look_up(given: Mapping[str, str], conventions: Conventions) -> dict[str, Any]:
    """The outlook of the animal that `given` describes, and how it was understood."""
    for name, text in given.items():
        if len(text) > _LONGEST:
            raise Refusal(
                "invalid_animal", f"`{name}` is over {_LONGEST} characters long.", field=name
            )
    age, age_ignored = read_age(given.get("age"), given.get("birth_date"), conventions)
    traits = read_traits(given, age, conventions)
    choice = choose(traits)
    animal, ignored = _understood(traits)
    answer = outlook_at(choice.table, age)
    answer["warnings"][:0] = map(vars, choice.warnings)
    answer["animal"] = {"age": age, **animal}
    answer["ignored"] = [*map(vars, age_ignored), *ignored]
    answer["suggestions"] = traits.suggestions
    answer["alternatives"] = [
        {"id": each.id, "name": each.name, "basis": each.life.basis} for each in choice.alternatives
    ]
    return answer
