from itertools import groupby, pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.special import logit

from pawspan.engine.elicitation import Rating, elicit
from pawspan.engine.loess import loess
from pawspan.engine.notices import Refusal
from pawspan.engine.probit import fit_probit
from tests.support.checks import codes
from tests.support.needs import column, outside, published, rows_of


def ladder(*items):
    """Each item is chosen over the next in three comparisons of four."""
    pairs = list(pairwise(items))
    return pairs * 3 + [(worse, better) for better, worse in pairs]


def rated(**answers):
    return [Rating(item, answer) for item, answer in answers.items()]


def test_probit_matches_r_on_the_cems_comparisons():
    choices = [
        (row["first"], row["second"])[:: 1 if row["first_chosen"] == "1" else -1]
        for row in rows_of(outside("cems_pairs.csv"))
    ]
    fit = fit_probit(choices, reference="Stockholm")
    expected = sorted(rows_of(outside("cems_probit_expected.csv")), key=lambda row: row["item"])
    assert fit.coefficient == pytest.approx(column(expected, "probit"), abs=1e-5)
    assert fit.se == pytest.approx(column(expected, "se"), abs=1e-5)


def test_a_chain_of_comparisons_gives_normal_quantiles():
    assert fit_probit(ladder(*"abc")).coefficient == pytest.approx(
        -stats.norm.ppf(0.75) * np.arange(3)
    )


def test_loess_matches_r():
    x, y = np.array([-1, -0.3, 0, 2]), logit(np.array([0.215, 0.414, 0.483, 0.759]))
    cases = groupby(
        rows_of(published("loess_expected.csv")), lambda row: (row["span"], row["degree"])
    )
    for (span, degree), rows in ((key, list(rows)) for key, rows in cases):
        found = loess(x, y, column(rows, "x"), float(span), int(degree))
        assert found.fit == pytest.approx(column(rows, "fit"), abs=1e-5)
        assert found.se == pytest.approx(column(rows, "se"), abs=1e-5)


@pytest.mark.parametrize(
    ("choices", "code", "named"),
    [
        (ladder(*"ab") + ladder(*"xy"), "comparisons_unconnected", "(a, b), (x, y)"),
        ([*ladder(*"abc"), ("z", "a")], "comparisons_separated", "(z: always chosen)"),
        ([*ladder(*"abc"), ("a", "z")], "comparisons_separated", "(z: never chosen)"),
        ([*ladder(*"abc"), *ladder(*"xy"), ("x", "a")], "comparisons_separated", "x, y: always"),
    ],
)
def test_comparisons_that_place_nothing_fail_with_the_items_named(choices, code, named):
    with pytest.raises(Refusal) as caught:
        fit_probit(choices)
    assert caught.value.code == code
    assert named in caught.value.detail


def test_an_anchor_out_of_order_is_reported_and_can_be_left_out():
    ratings = rated(a=9, b=7, c=4, d=2, e=6)
    every = elicit(ladder(*"abcde"), ratings, "tto")
    assert every.out_of_order == [("c", "e"), ("d", "e")]
    assert {"anchors_out_of_order", "not_monotone"} <= codes(every.warnings)
    without = elicit(ladder(*"abcde"), ratings, "tto", leave_out=["e"], span=None, degree=1)
    line = np.polyfit(range(4), logit([0.1, 0.3, 0.6, 0.8]), 1)
    assert without.weights["e"].mu == pytest.approx(np.polyval(line, 4))
    assert "not_monotone" not in codes(without.warnings)


def test_the_papers_span_is_widened_on_four_anchors_and_three_are_too_few():
    assert elicit(ladder(*"abcd"), rated(a=90, b=70, c=40, d=25), "vas", span=0.75).span > 1
    with pytest.raises(Refusal, match="needs 4 anchors"):
        elicit(ladder(*"abc"), rated(a=90, b=70, c=40), "vas")


def test_anchor_means_by_group_come_with_welchs_t_test():
    answers = {"f": [80, 70, 75, 60], "m": [90, 85, 99]}
    ratings = [Rating("a", each, {"gender": group}) for group in answers for each in answers[group]]
    anchor = elicit(ladder(*"abcd"), ratings + rated(b=60, c=40, d=25), "vas").anchors[0]
    expected = stats.ttest_ind(
        *(1 - np.array(each) / 100 for each in answers.values()), equal_var=False
    )
    assert anchor.weight.mean == pytest.approx(1 - 559 / 700)
    assert (anchor.by_group[0].t, anchor.by_group[0].p_value) == pytest.approx(tuple(expected))
