"""Look-ups without a server."""

from pawspan.lookup.animals import Conventions
from pawspan.lookup.answers import look_up


def answer(**animal):
    given = {"species": "dog", "age": 5, **animal}
    return look_up({name: str(value) for name, value in given.items()}, Conventions())


def years(**animal):
    return answer(**animal)["expectancy"]["value"]
