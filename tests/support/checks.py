"""What must hold of every life table, and of a paper's table as we compute it."""

import numpy as np
import pytest

from tests.support.needs import column


def codes(warnings):
    return {each["code"] if isinstance(each, dict) else each.code for each in warnings}


def assert_sound(table):
    for values in (table.qx, table.ax, table.lx, table.nLx, table.Tx, table.ex):
        assert np.isfinite(values).all()
        assert (values >= -1e-9).all()
    assert (np.diff(table.age) > 0).all()
    assert (np.diff(table.lx) <= 0).all()
    assert (table.qx <= 1).all()
    assert table.qx[-1] == 1
    assert table.Tx == pytest.approx(np.cumsum(table.nLx[::-1])[::-1], rel=1e-9, abs=1e-9)
    if table.ex_low is not None:
        assert np.isfinite(table.ex_high).all()
        assert (
            (table.ex_low >= 0) & (table.ex_low <= table.ex) & (table.ex <= table.ex_high)
        ).all()


def assert_printed(rows, paper, names):
    """Each figure rounds to the digits that the paper prints."""
    assert len(rows) == len(paper)
    for name in names:
        digits = len(paper[0][name].partition(".")[2])
        assert column(rows, name).round(digits).tolist() == column(paper, name).tolist(), name
