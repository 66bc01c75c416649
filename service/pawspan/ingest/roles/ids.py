"""Finding the column that tells one animal from another, in `deaths` and `records`."""

from collections.abc import Mapping

from pawspan.ingest.headers import words_of
from pawspan.ingest.options import Role
from pawspan.ingest.roles.matching import Matcher
from pawspan.ingest.values.words import parse_species

_IDENTITY = set(words_of("id no number num nr ref reference code key chip microchip tag uid uuid"))
_OF_AN_ANIMAL = set(
    words_of(
        "animal pet dog cat patient chip microchip tag subject reg registration case record "
        "unique study"
    )
)
_OF_A_POLICY = {"policy", "contract", "certificate"}


def identity(matcher: Matcher, taken: Mapping[Role, int]) -> int | None:
    """The column most likely to tell one animal from another. A policy's number comes last."""
    if "animal_id" in matcher.options.columns:
        return matcher.given.get("animal_id")

    def rank(at: int) -> int:
        words = set(words_of(matcher.headers[at]))
        about = words - _IDENTITY
        if at in matcher.candidates.get("animal_id", []):
            plain = not {"dog", "cat"} & set(map(parse_species, matcher.values(at)))
            return 4 if "animal_id" in matcher.firm else 2 * plain
        if words & _IDENTITY and about <= _OF_AN_ANIMAL and words != {"code"}:
            return 3 if about else 2
        return int(bool(about) and about <= _OF_A_POLICY and (about != words or len(words) == 1))

    ranked = [(rank(at), -at) for at in matcher.free if at not in taken.values()]
    best = max(ranked, default=(0, 0))
    if best[0] < 4 and best[0]:  # a policy's tier, or a clinic's code, has few values
        seen = matcher.sampled(-best[1])
        return -best[1] if 30 * len(set(seen)) >= len(seen) else None
    return -best[1] if best[0] else None
