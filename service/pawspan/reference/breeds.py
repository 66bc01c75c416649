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
_SIZE_OF: dict[str, Size] = {size: size for size in SIZES}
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
_MIXED_OR_CROSSED = re.compile(rf"{_MIXED.pattern}(?:[ -]breed\b)?|{_CROSSED_WITH.pattern}")
_SPLIT_WORD = re.compile(r"\b(bull|sheep)[ -]dog\b")
_SAYS_NOTHING = re.compile(r"\b(?:breed|with|an?|unknown|other|sized)\b")
MOST_PARENTS = 4


@dataclass(frozen=True)
class Breed:
    """A `type`, such as "Terrier", names no one breed. A cross with no name of its own has none.

    `made_of` names a cross's known parents, or the breeds that a type stands for. A cross with
    one has another that is unknown. `unread` holds the parts of a cross's text that name nothing.
    """

    species: str
    name: str | None
    kind: str
    size: Size | None = None
    kennel_club_group: str | None = None
    aliases: tuple[str, ...] = ()
    made_of: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()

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
            tuple(filter(None, row["made_of"].split(";"))),
        )
        for row in read_rows("breeds.csv")
    )


@cache
def by_name(species: str) -> dict[str, Breed]:
    return {each.name: each for each in vocabulary() if each.species == species and each.name}


def _plain(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.lower())
    return "".join(each for each in letters if not unicodedata.combining(each))


@lru_cache(maxsize=64)  # an unknown breed's words are asked for several times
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
    plain = _plain(text)
    if not _MIXED_OR_CROSSED.search(plain):
        return _one_or_two(species, plain)
    said_mixed = bool(_MIXED.search(plain))
    # The mark may be part of one name, as in "Black/Tan Hound" or "Belgian Shepherd / Malinois".
    whole = _index(species).get("".join(_words(_MIXED.sub(" ", plain) if said_mixed else plain)))
    parts = [*filter(None, map(_telling, _MIXED_OR_CROSSED.split(plain)))]
    if len(parts) > MOST_PARENTS + 1:  # so many that none says much
        named = said_mixed or any("".join(_words(part)) in _index(species) for part in parts)
        return Breed(species, None, "mixed") if named else None
    found = [_one_or_two(species, part) for part in parts]
    if whole and len(parts) > 1 and not any(each and each.kind == "type" for each in found):
        parts, found = [plain], [whole]
    elif len(parts) == 1:  # as in "Lab x"
        said_mixed |= any(found)
    if not said_mixed and not any(found):
        return None
    if not said_mixed and len(set(found)) == 1:  # two names for one breed
        return found[0]
    rest = [part.strip(" ,()-") for part, each in zip(parts, found, strict=True) if not each]
    sizes = {part: _size_in(part) for part in rest}
    unread = tuple(part for part, size in sizes.items() if not size)
    size = next((each for each in sizes.values() if each), None)
    return _cross(species, [each for each in found if each], size, unread)


@lru_cache(maxsize=4096)
def _telling(part: str) -> str:
    """A part of a cross's text without its idle words, or nothing if it has no others."""
    part = _SAYS_NOTHING.sub(" ", part)
    return part if _words(part) else ""


def _size_in(part: str) -> Size | None:
    """As in "Mixed Breed (Large)", or "Mixed Breed, Small (under 24 lbs)"."""
    return _SIZE_OF.get(" ".join(_words(part.partition("(")[0])))


def _cross(
    species: str, parts: list[Breed], size: Size | None = None, unread: tuple[str, ...] = ()
) -> Breed:
    names = {name for each in parts for name in ([each.name] if each.name else each.made_of)}
    # A domestic shorthair is of no breed, and so says nothing of a parent.
    known = [each for each in map(by_name(species).get, sorted(names)) if each]
    parents = [each.name or "" for each in known if each.made_of or not each.mixed]
    made_of = tuple(parents) if len(parents) <= MOST_PARENTS else ()
    return Breed(species, None, "mixed", size, made_of=made_of, unread=unread)


@lru_cache(maxsize=4096)
def _one_or_two(species: str, plain: str) -> Breed | None:
    words = _words(plain)
    if found := _match(species, words):
        return found
    if _SPLIT_WORD.search(plain):
        return _one_or_two(species, _SPLIT_WORD.sub(r"\1dog", plain))
    # Two names side by side are one breed twice, as in "Alsatian (GSD)", or else a cross.
    index = _index(species)
    for cut in range(1, len(words)):
        first = index.get("".join(words[:cut]))
        second = first and index.get("".join(words[cut:]))
        if first and second and (first == second or first.kind == second.kind == "breed"):
            return first if first == second else _cross(species, [first, second])
    return None


def _match(species: str, words: list[str]) -> Breed | None:
    coatless = [word for word in words if word not in _COATS]
    for attempt in (words, coatless):
        if found := _index(species).get("".join(attempt)) or _abbreviated(species, attempt):
            return found
    return None


def _initials(words: list[str]) -> str:
    return "".join(sorted(word[0] for word in words))


@cache
def _by_initials(species: str) -> dict[str, list[tuple[list[str], Breed]]]:
    """A shortened word keeps its first letter, so few names need to be tried."""
    index: dict[str, list[tuple[list[str], Breed]]] = {}
    for words, breed in _names(species):
        index.setdefault(_initials(words), []).append((words, breed))
    return index


def _abbreviated(species: str, words: list[str]) -> Breed | None:
    """The only breed of several words whose words these shorten."""
    if not 1 < len(words) < 6:
        return None
    found = {
        breed
        for name, breed in _by_initials(species).get(_initials(words), [])
        if any(all(map(_shortens, words, order)) for order in permutations(name))
    }
    return found.pop() if len(found) == 1 else None


def _shortens(word: str, whole: str) -> bool:
    """A word's start, or what is left of it once several vowels are gone, as in SPRNGR."""
    if word == whole or (len(word) >= 3 and whole.startswith(word)):
        return True
    consonants = re.sub("(?<=.)[aeiou]", "", whole)
    return 3 < len(word) < len(whole) - 1 and re.sub("(?<=.)[aeiou]", "", word) == consonants


@cache
def _sorted_names(species: str) -> list[str]:
    return [" ".join(sorted(words)) for words, _ in _names(species)]


@lru_cache(maxsize=4096)
def suggest_breeds(species: str, text: str, most: int = 3) -> tuple[str, ...]:
    names = _names(species)
    scored = process.extract(
        " ".join(sorted(_words(text))),
        _sorted_names(species),
        scorer=fuzz.ratio,
        score_cutoff=55,
        limit=3 * most,
    )
    return tuple(dict.fromkeys(names[at][1].name or "" for _, _, at in scored))[:most]


@cache
def _name_words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def complete_breeds(text: str, species: str | None) -> list[Breed]:
    """Breeds with a word that starts with each word typed. Exact matches come first."""
    typed = re.findall(r"[^\W_]+", _plain(text))

    def rank(breed: Breed) -> int | None:
        if typed and resolve_breed(breed.species, text) == breed:
            return 0
        for name in (breed.name or "", *breed.aliases):
            words = _name_words(name)
            if all(any(word.startswith(start) for word in words) for start in typed):
                return 1 if name == breed.name and "".join(words).startswith("".join(typed)) else 2
        return None

    ranked = [
        (rank(each) if typed else 1, each)
        for each in vocabulary()
        if species in (None, each.species)
    ]
    found = [(place, breed) for place, breed in ranked if place is not None]
    return [breed for _, breed in sorted(found, key=lambda pair: (pair[0], pair[1].name or ""))]
