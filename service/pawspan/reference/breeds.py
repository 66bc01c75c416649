"""The breed vocabulary, and the rules that read a breed as people write it.

A name matches by its words, in any order, with abbreviations and cut-off words allowed. A
misspelling never matches: fuzzy scores only suggest.
"""

import re
import unicodedata
from bisect import bisect_right
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import permutations
from typing import Literal, get_args

from rapidfuzz import fuzz, process

from pawspan.reference.files import read_rows

Size = Literal["toy", "small", "medium", "large", "giant"]
SIZES: tuple[Size, ...] = get_args(Size)
_SIZE_FLOORS_KG = (5.5, 11, 26, 45)  # Montoya 2023, Table 2

_ABBREVIATIONS = {
    "am": "american",
    "eng": "english",
    "germ": "german",
    "ger": "german",
    "aust": "australian",
    "st": "saint",
    "min": "miniature",
    "mini": "miniature",
    "std": "standard",
    "stnd": "standard",
    "ter": "terrier",
    "terr": "terrier",
    "ret": "retriever",
    "retr": "retriever",
    "span": "spaniel",
    "mtn": "mountain",
    "tr": "treeing",
    "sh": "short",
    "mh": "medium",
    "lh": "long",
    "wh": "wire",
    "smth": "smooth",
}
_COAT = re.compile(r"\b(short|long|medium|wire|smooth|rough)(?:hair(?:ed)?|coat(?:ed)?)\b")
_COATS = {"short", "long", "medium", "wire", "smooth", "rough"}
_NOISE = {"dog", "cat", "and", "hair", "haired", "coat", "coated", "purebred", "pedigree"}
_MIXED = re.compile(
    r"\b(?:mix(?:ed)?(?:breed)?|cross(?:breed|bred|ed)?|xbreed|mongrel|mutt|hybrid)\b"
)
_CROSSED_WITH = re.compile(r"\bx\b|[/+&×]")


@dataclass(frozen=True)
class Breed:
    """A `type`, such as "Terrier", names no one breed. A cross with no name of its own has none."""

    species: str
    name: str | None
    kind: str
    size: Size | None = None
    kennel_club_group: str | None = None
    aliases: tuple[str, ...] = ()

    @property
    def mixed(self) -> bool:
        return self.kind == "mixed"


def size_of_weight(kg: float) -> Size:
    return SIZES[bisect_right(_SIZE_FLOORS_KG, kg)]


@cache
def vocabulary() -> tuple[Breed, ...]:
    return tuple(
        Breed(
            row["species"],
            row["name"],
            row["kind"],
            next((size for size in SIZES if size == row["size"]), None),
            row["kennel_club_group"] or None,
            tuple(filter(None, row["aliases"].split(";"))),
        )
        for row in read_rows("breeds.csv")
    )


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.lower())
    return "".join(each for each in letters if not unicodedata.combining(each))


def _words(text: str) -> list[str]:
    words = re.findall(r"[^\W_]+", _COAT.sub(r"\1", _plain(text)))
    return [_ABBREVIATIONS.get(word, word) for word in words if word not in _NOISE]


@cache
def _names(species: str) -> list[tuple[list[str], Breed]]:
    return [
        (_words(name), breed)
        for breed in vocabulary()
        if breed.species == species and breed.name
        for name in (breed.name, *breed.aliases)
    ]


@cache
def _index(species: str) -> dict[str, Breed]:
    """Every order of each name's words, run together, so that neither order nor spacing matters."""
    return {
        "".join(order): breed for words, breed in _names(species) for order in permutations(words)
    }


@lru_cache(maxsize=8192)
def resolve_breed(species: str, text: str) -> Breed | None:
    """The breed, type or cross that this text names, or None."""
    if species not in ("dog", "cat") or len(text) > 200:
        return None
    words = _words(text)
    if _MIXED.search(_plain(text)):
        return Breed(species, None, "mixed")
    parts = _CROSSED_WITH.split(_plain(text))
    if len(parts) > 1:  # unless the mark is part of one name, as in "Black/Tan Hound"
        crossed = any(_match(species, _words(part)) for part in parts)
        whole = _index(species).get("".join(words))
        return Breed(species, None, "mixed") if crossed else whole
    if found := _match(species, words):
        return found
    # Two names side by side are one breed twice, as in "Alsatian (GSD)", or else a cross.
    for cut in range(1, len(words)):
        first, second = (_index(species).get("".join(part)) for part in (words[:cut], words[cut:]))
        if first and second and (first == second or first.kind == second.kind == "breed"):
            return first if first == second else Breed(species, None, "mixed")
    return None


def _match(species: str, words: list[str]) -> Breed | None:
    coatless = [word for word in words if word not in _COATS]
    for attempt in (words, coatless):
        if found := _index(species).get("".join(attempt)) or _abbreviated(species, attempt):
            return found
    return None


def _abbreviated(species: str, words: list[str]) -> Breed | None:
    """The only breed of several words whose words these shorten."""
    if not 1 < len(words) < 6:
        return None
    found = {
        breed
        for name, breed in _names(species)
        if len(name) == len(words)
        and all(any(_shortens(word, whole) for whole in name) for word in words)
        and any(all(map(_shortens, words, order)) for order in permutations(name))
    }
    return found.pop() if len(found) == 1 else None


def _shortens(word: str, whole: str) -> bool:
    """A word's start, or what is left of it once several vowels are gone, as in SPRNGR."""
    if word == whole or (len(word) >= 3 and whole.startswith(word)):
        return True
    consonants = re.sub("(?<=.)[aeiou]", "", whole)
    return 3 < len(word) < len(whole) - 1 and re.sub("(?<=.)[aeiou]", "", word) == consonants


@lru_cache(maxsize=4096)
def suggest_breeds(species: str, text: str, most: int = 3) -> tuple[str, ...]:
    names = _names(species)
    scored = process.extract(
        " ".join(_words(text)),
        [" ".join(words) for words, _ in names],
        scorer=fuzz.token_sort_ratio,
        score_cutoff=55,
        limit=3 * most,
    )
    return tuple(dict.fromkeys(names[at][1].name or "" for _, _, at in scored))[:most]


def complete_breeds(text: str, species: str | None) -> list[Breed]:
    """Breeds with a word that starts with each word typed. Exact matches come first."""
    typed = re.findall(r"[^\W_]+", _plain(text))

    def rank(breed: Breed) -> int | None:
        if typed and resolve_breed(breed.species, text) == breed:
            return 0
        for name in (breed.name or "", *breed.aliases):
            words = re.findall(r"[^\W_]+", name.lower())
            if all(any(word.startswith(start) for word in words) for start in typed):
                return 1 if name == breed.name and "".join(words).startswith("".join(typed)) else 2
        return None

    ranked = [(rank(each), each) for each in vocabulary() if species in (None, each.species)]
    found = [(place, breed) for place, breed in ranked if place is not None]
    return [breed for _, breed in sorted(found, key=lambda pair: (pair[0], pair[1].name or ""))]
