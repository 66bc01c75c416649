"""How far size, breed and sex move an animal's log hazard from its baseline."""

import math
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from pawspan.outlook.model import BreedEffect, fitted
from pawspan.outlook.subjects import Subject, settles_size
from pawspan.reference.breeds import Breed, by_name


@dataclass(frozen=True)
class Effects:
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


def effects_of(subject: Subject) -> Effects:
    """For a subject with a sex, `total` holds the effect of that too."""
    return _Reckoning(subject).effects()


class _Reckoning:
    """Within one sex, and measured from all animals of that sex."""

    def __init__(self, subject: Subject) -> None:
        model = fitted()
        self._subject = subject
        self._population = model.population(subject.country, subject.species)
        groups, sex = self._population.groups, subject.sex or "any"
        self._of_sex = groups["all"][sex]
        self._levels = {name: each[sex] - self._of_sex for name, each in groups.items()}
        # With a size known, the size's figures already hold how the sexes differ.
        self._mixed_beside_size = groups["mixed"]["any"]
        self._measured = self._levels[subject.size] if subject.size else None
        if subject.kg:
            self._measured = float(
                np.interp(
                    math.log(subject.kg),
                    [math.log(kg) for kg in model.typical_kg.values()],
                    [self._levels[size] for size in model.typical_kg],
                )
            )

    def effects(self) -> Effects:
        breed = self._subject.breed
        found = self._of(breed) if breed else Effects(self._measured, 0.0, 0.0)
        if self._measured is not None or (breed and breed.made_of):
            found = replace(found, sd=math.hypot(found.sd, self._population.assumed_sd))
        return replace(found, breed=found.breed + self._of_sex)

    def _of(self, breed: Breed) -> Effects:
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
        parts = [self._of(by_name(breed.species)[name]) for name in breed.made_of]
        half_known = breed.mixed and len(parts) == 1
        if half_known:
            parts.append(self._mixed(self._population.unstudied_sd))
        shift = fmean(each.breed for each in parts)
        variance = fmean(each.sd**2 for each in parts)
        sizes = [each.size for each in parts]
        size = None if set(sizes) == {None} else fmean(each or 0.0 for each in sizes)
        if self._measured is not None and not settles_size(breed):
            size = self._measured
            if breed.mixed and not half_known:  # whatever it weighs, it lies between its parents
                totals = [each.total for each in parts]
                size = min(max(size + shift, min(totals)), max(totals)) - shift
        elif not breed.mixed:  # it is one of these breeds, and we do not know which
            variance += float(np.var([each.total for each in parts]))
        studies = frozenset().union(*(each.studies for each in parts))
        return Effects(size, shift, math.sqrt(variance), studies)
