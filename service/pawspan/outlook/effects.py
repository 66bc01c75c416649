"""How far size, breed and sex move an animal's log hazard from its baseline."""

import math
from functools import cache, lru_cache
from statistics import fmean
from typing import NamedTuple

import numpy as np

from pawspan.outlook.model import BreedEffect, fitted
from pawspan.outlook.subjects import Subject, settles_size
from pawspan.reference.breeds import Breed, by_name


class Effects(NamedTuple):
    """`size` is None where nothing tells it. `breed` includes being purebred or mixed.

    `studies` are those that give the breed, or a breed behind it, a figure of its own.
    """

    size: float | None
    breed: float
    sd: float
    studies: frozenset[str] = frozenset()

    @property
    def total(self) -> float:
        return (self.size or 0.0) + self.breed


def effects_of(subject: Subject, *, of_any_sex: bool = False) -> Effects:
    """For a subject with a sex, `total` holds the effect of that too."""
    sex = "any" if of_any_sex else subject.sex or "any"
    reckoning = _reckoning(subject.country, subject.species, sex, subject.size, subject.kg)
    return reckoning.effects(subject.breed)


class _Reckoning:
    """Within one sex, and measured from all animals of that sex."""

    def __init__(
        self, country: str, species: str, sex: str, size: str | None, kg: float | None
    ) -> None:
        model = fitted()
        self._population = model.population(country, species)
        self._by_breed_alone = _reckoning(country, species, sex, None, None) if size or kg else self
        groups = self._population.groups
        self._of_sex = groups["all"][sex]
        self._levels = {name: each[sex] - self._of_sex for name, each in groups.items()}
        # With a size known, the size's figures already hold how the sexes differ.
        self._mixed_beside_size = groups["mixed"]["any"]
        self._measured = self._levels[size] if size else None
        if kg:
            self._measured = float(
                np.interp(
                    math.log(kg),
                    [math.log(each) for each in model.typical_kg.values()],
                    [self._levels[each] for each in model.typical_kg],
                )
            )

    def effects(self, breed: Breed | None) -> Effects:
        found = self.of(breed) if breed else Effects(self._measured, 0.0, 0.0)
        sd = found.sd
        if self._measured is not None or (breed and breed.made_of):
            sd = math.hypot(sd, self._population.assumed_sd)
        return Effects(found.size, found.breed + self._of_sex, sd, found.studies)

    def of(self, breed: Breed) -> Effects:
        if breed.made_of:
            return self._of_blend(breed)
        if breed.mixed:
            return self._mixed(0.0)
        own = self._population.breeds.get(breed.name or "")
        own = own or BreedEffect(0.0, self._population.unstudied_sd)
        size = self._levels[breed.size] if breed.size else self._measured
        shift = self._levels.get("purebred", 0.0) + own.log_ratio
        return Effects(size, shift, own.sd, frozenset(own.studies))

    def _mixed(self, sd: float) -> Effects:
        shift = self._levels["mixed"] if self._measured is None else self._mixed_beside_size
        return Effects(self._measured, shift, sd)

    def _of_blend(self, breed: Breed) -> Effects:
        """A cross is the mean of its parents, and a type the mean of its breeds."""
        sized = _sized_by_name(breed.species)
        parts = [
            _of_named(self._by_breed_alone if name in sized else self, breed.species, name)
            for name in breed.made_of
        ]
        half_known = breed.mixed and len(parts) == 1
        if half_known:
            parts.append(self._mixed(self._population.unstudied_sd))
        shift = fmean([each.breed for each in parts])
        variance = fmean([each.sd**2 for each in parts])
        sizes = [each.size for each in parts]
        size = None if set(sizes) == {None} else fmean([each or 0.0 for each in sizes])
        if self._measured is not None and not settles_size(breed):
            size = self._measured
            if breed.mixed and not half_known:  # whatever it weighs, it lies between its parents
                totals = [each.total for each in parts]
                size = min(max(size + shift, min(totals)), max(totals)) - shift
        elif not breed.mixed:  # it is one of these breeds, and we do not know which
            centre = fmean([each.total for each in parts])
            variance += fmean([(each.total - centre) ** 2 for each in parts])
        studies = frozenset().union(*(each.studies for each in parts))
        return Effects(size, shift, math.sqrt(variance), studies)


_reckoning = lru_cache(maxsize=4096)(_Reckoning)


@cache
def _sized_by_name(species: str) -> set[str]:
    """The breeds whose effects no weight or size changes."""
    return {
        name for name, each in by_name(species).items() if settles_size(each) and not each.made_of
    }


@lru_cache(maxsize=8192)
def _of_named(reckoning: _Reckoning, species: str, name: str) -> Effects:
    return reckoning.of(by_name(species)[name])
