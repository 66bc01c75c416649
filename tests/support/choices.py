"""Answering a refusal's question, as a program would."""

from pawspan.engine.notices import Refusal
from tests.support.files import build


def outcomes(content, depth=4, **parameters):
    """The tables that each way through the questions ends in, by the labels chosen on the way.

    A choice that leads to a refusal without choices raises it.
    """
    try:
        return {(): build(content, **parameters).tables}
    except Refusal as refusal:
        if not depth or "choices" not in refusal.facts:
            raise
        choices = refusal.facts["choices"]
    return {
        (each["label"], *later): tables
        for each in choices
        for later, tables in outcomes(content, depth - 1, **parameters | each["parameters"]).items()
    }


def chosen(content, *words, **parameters):
    """The one table at the end of the way whose labels hold these words, in order."""
    (tables,) = (
        tables
        for labels, tables in outcomes(content, **parameters).items()
        if len(labels) == len(words) and all(map(str.__contains__, labels, words))
    )
    return tables[0].life
