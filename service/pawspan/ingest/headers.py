"""What a header can mean, in any letter case, spacing or common wording."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from pawspan.ingest.options import Role
from pawspan.ingest.values.ages import AgeUnit
from pawspan.ingest.values.numbers import KG_PER_POUND

# Under these headers, "yes" is not a death.
_SURVIVAL = "alive, is alive, still alive, living, survived, censored, is censored"
# Beside its own name, each role's wordings. Those after a bar count only when no other fits.
_WORDINGS: dict[Role, str] = {
    "age": "age band, age group, age interval, age class, age range, start age, age from, x, "
    "attained age | band, interval",
    "deaths": "death count, observed deaths, dths, deceased population, decease population "
    "| died, dead, deceased, death, d, events",
    "population": "pop, pops, population size, mid year population, population at risk, at risk, "
    "exposure, exposed, animal years, person years, dog years, cat years, years at risk "
    "| p, n, total, count",
    "qx": "q, probability death, probability dying, death probability",
    "lx": "survivors, number surviving | l",
    "nLx": "",
    "age_at_death": "lifespan, life span, longevity, age died, age when died, lifetime, years lived"
    " | age",
    "count": "frequency, freq, n, number animals, number dogs, number cats | deaths, number",
    "entry_age": "age entry, age in, start age, age start, age enrolment, age enrollment, age "
    "intake, age upon intake, age inception, issue age, entry | start",
    "exit_age": "age exit, age out, end age, age end, age last seen, age last visit, age outcome, "
    "age upon outcome, exit | age, end, stop, age death, lifespan",
    "follow_up": "followup, follow up time, time risk, time observed",
    "died": "dead, deceased, death, is dead, is deceased, has died, vital status, outcome type, "
    f"{_SURVIVAL} "
    "| status, outcome, event",
    "birth_date": "dob, born, birth, birthday, date born, born on",
    "death_date": "dod, date died, died on, deceased date, euthanasia date "
    "| died, death, deceased, dead",
    "entry_date": "intake date, start date, enrolment date, enrollment date, inception date, "
    "policy start, policy start date, registration date, first visit date, first visit, "
    "first seen, date in, admission date | entry, start, intake",
    "exit_date": "outcome date, end date, policy end, policy end date, last seen, date last seen, "
    "last visit, last visit date, censor date, cancellation date, lapse date, date out "
    "| exit, end",
    "animal_id": "pet id, patient id, dog id, cat id, patient number, animal number, pet number "
    "| id, animal, patient, pet, microchip",
    "visit_date": "consultation date, consult date, appointment date, exam date, encounter date, "
    "date seen, service date | visit, date",
    "bcs": "body condition, body condition score, bcs score, condition score",
    "bcs_scale": "body condition scale | scale",
    "weight_kg": "weight, body weight, wt",
    "species": "animal type, pet type | type",
    "sex": "gender, sex upon outcome, sex upon intake, sex status, sex neuter, sex neuter status",
    "neuter": "neutered, neuter status, desexed, spayed neutered, spay neuter, altered, "
    "sterilised, sterilized, reproductive status",
    "breed": "breed name, primary breed, breed vc",
}
_DURATIONS = "duration, time, survival time, survival, tenure, t"
_MEASURES = (
    "width, life expectancy, ci, 95 ci, ex low, ex high, lower 95, upper 95, low, high, death "
    "rate, mortality rate, rate"
)
_SYMBOLS: dict[str, Role] = {"d": "deaths", "p": "population", "q": "qx", "l": "lx"}
_SYMBOL = re.compile(r"(?<![a-z])(n_?)?([dpqlmtea]) ?[_(]? ?x ?\)?(?![a-z])", re.IGNORECASE)
_FILLER = {"of", "the", "at", "in", "s"}
_SUBJECT = {"pet", "pets", "animal", "animals", "dog", "dogs", "cat", "cats", "patient"}
_TALLY = {"number", "no", "num", "n", "total"}
_UNIT_WORDS: dict[AgeUnit, str] = {
    "years": "years year yrs yr y",
    "months": "months month mos mo mths",
    "weeks": "weeks week wks",
    "days": "days day",
}
_AGE_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_WEIGHT_UNITS = {"kg": 1.0, "kgs": 1.0, "g": 0.001, "grams": 0.001} | dict.fromkeys(
    ("lb", "lbs", "pounds"), KG_PER_POUND
)
_HINTS = re.compile(
    r"[\[(]x, ?x ?\+ ?\w\)|\((?:[dmy]{1,4}[-/.]){2}[dmy]{1,4}\)|\((?:y/n|yes/no|m/f|0/1|1/0)\)"
    r"| #\d+$|<[^>]*>",
    re.IGNORECASE,
)
_SCALE = re.compile(
    r"(?:1 ?(?:-|–|to) ?|/ ?|out of |[ _(]|(?<=bcs))([59])(?:[ -]?(?:point|pt))?\)?$"
)


@dataclass(frozen=True)
class Meaning:
    """`roles` says whether the header names each role firmly. A measure is a life table's."""

    roles: dict[Role, bool]
    is_duration: bool = False
    is_measure: bool = False
    yes_is_alive: bool = False
    age_unit: AgeUnit | None = None
    kg_per_unit: float = 1.0
    scale: int | None = None


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)).lower()
    words = re.findall(r"[^\W\d_]+|\d+", "".join(c for c in text if not unicodedata.combining(c)))
    return ["".join(words)] if all(len(word) == 1 for word in words) else words


def _keys(words: list[str]) -> set[str]:
    """The words run together, as written and in any order, so that spacing cannot matter."""
    meant = [word for word in words if word not in _FILLER]
    return {"".join(words), "".join(meant), " ".join(sorted(meant))} - {""}


def _phrase_keys(phrases: str) -> set[str]:
    # "age in" keeps its "in": without it, it would be any age.
    return {
        key
        for phrase in phrases.split(",")
        for key in (
            {phrase.replace(" ", "")} if phrase.strip().endswith(" in") else _keys(phrase.split())
        )
    }


_RUN_TOGETHER = {
    "birth_date": "date of birth",
    "death_date": "date of death",
    "visit_date": "date of visit",
}
_FIRM = {
    role: _phrase_keys(
        f"{role.lower().replace('_', ' ')}, {_RUN_TOGETHER.get(role, '')}, {text.partition('|')[0]}"
    )
    for role, text in _WORDINGS.items()
}
_LOOSE = {role: _phrase_keys(text.partition("|")[2]) for role, text in _WORDINGS.items()}
_SURVIVAL_KEYS = _phrase_keys(_SURVIVAL)
_DURATION_KEYS, _MEASURE_KEYS = _phrase_keys(_DURATIONS), _phrase_keys(_MEASURES)


@lru_cache(maxsize=4096)
def meaning(header: str) -> Meaning:
    if len(header) > 200:
        return Meaning({})
    text = re.sub(_HINTS, "", header).strip()
    if symbol := _SYMBOL.search(text):
        role = "nLx" if symbol[2] in "lL" and symbol[1] else _SYMBOLS.get(symbol[2].lower())
        if role == "population" and symbol[0] == "px":  # the actuary's chance of survival
            return Meaning({"population": False}, is_measure=True)
        if re.search(r"1[, ]?000|%|percent", text):
            role = None
        return Meaning({role: True} if role else {}, is_measure=True)

    scale = _SCALE.search(text.lower())
    words = _words(text[: scale.start()] if scale else text)
    age_unit = next((_AGE_UNITS[word] for word in words if word in _AGE_UNITS), None)
    kg_per_unit = next((_WEIGHT_UNITS[word] for word in words if word in _WEIGHT_UNITS), 1.0)
    unitless = [word for word in words if word not in _AGE_UNITS and word not in _WEIGHT_UNITS]
    for dropped in (None, set(), _SUBJECT, _SUBJECT | _TALLY):
        keys = _keys(words if dropped is None else [w for w in unitless if w not in dropped])
        roles = {role: False for role, known in _LOOSE.items() if keys & known}
        roles |= {role: True for role, known in _FIRM.items() if keys & known}
        if scale:
            roles = {role: firm for role, firm in roles.items() if role == "bcs"}
        if roles or keys & (_DURATION_KEYS | _MEASURE_KEYS):
            break
    return Meaning(
        roles,
        is_duration=bool(keys & _DURATION_KEYS),
        is_measure=bool(keys & _MEASURE_KEYS),
        yes_is_alive=bool(keys & _SURVIVAL_KEYS),
        age_unit=age_unit,
        kg_per_unit=kg_per_unit,
        scale=int(scale[1]) if scale else None,
    )


def find_column(headers: list[str], wanted: str) -> int | None:
    """The position of a header as written, or else with letter case and spacing aside."""
    if wanted in headers:
        return headers.index(wanted)
    folded = [" ".join(header.casefold().split()) for header in (*headers, wanted)]
    return folded.index(folded[-1]) if folded[-1] in folded[:-1] else None
