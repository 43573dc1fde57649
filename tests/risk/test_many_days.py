"""Consecutive days are measured together where that is safe, and get the figures of single days."""

import warnings

import numpy as np
import pandas as pd
import pytest

import segvol as sv
from segvol.risk import Restated, _engine


class DayByDay(Restated):
    """A subclass takes no shortcut."""


def ordinary():
    rng = np.random.default_rng(0)
    values = 0.01 * (rng.standard_t(4, (520, 4)) + rng.normal(size=(520, 1)))
    values[50:150] *= 2
    values[430:470] *= 4
    return pd.DataFrame(values, pd.bdate_range("2020", periods=520), list("ABCD"))


def changed(rows, columns, change):
    returns = ordinary()
    returns.iloc[rows, columns] = change(returns.iloc[rows, columns])
    return returns


LONG, SHORT = sv.Book({"A": 3.0, "B": 1.0, "C": 2.0}), sv.Book({"A": 1.0, "B": -1.0})
CASES = {
    "weights": (ordinary(), {}),
    "plain": (ordinary(), {"period": None}),
    "ten days": (ordinary(), {"portfolio": LONG, "horizon": 10, "floor": True}),
    "floored": (ordinary(), {"portfolio": SHORT, "floor": True, "quantile": "linear"}),
    "sensitivity": (ordinary(), {"portfolio": sv.Book({"A": 1.0}, {"B": -2.0})}),
    "rebalanced": (ordinary(), {"portfolio": sv.MarkowitzRebalancer(window=100)}),
    "halted": (changed(slice(390, None), [0, 2], lambda own: 0 * own), {"portfolio": LONG}),
    "faded": (changed(slice(370, None), [0, 2], lambda own: 1e-5 * own), {"portfolio": LONG}),
    "still under stress": (changed(slice(0, 200), [0], lambda own: 0 * own), {"portfolio": LONG}),
    "hedged": (ordinary().assign(B=ordinary()["A"]), {"portfolio": SHORT}),
    "total loss": (
        changed(slice(50, 150), [0], lambda own: (20 * own).clip(-0.9)),
        {"portfolio": LONG, "horizon": 10},
    ),
}


def figures(returns, **settings):
    model = sv.StressVaR(**{"period": (50, 149), "window": 100, "min_stress_days": 100} | settings)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        daily = model.fit(returns[:300]).transform(returns[300:])
    return daily, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("case", CASES)
def test_days_together_get_the_figures_and_warnings_of_single_days(case):
    returns, settings = CASES[case]
    (ours, told), (theirs, expected) = (
        figures(returns, **settings, method=method) for method in (Restated(), DayByDay())
    )
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-10, atol=0)
    assert told == expected


def test_ordinary_days_need_no_table_of_scenarios(monkeypatch):
    model = sv.StressVaR(period=(50, 299), floor=True).fit(ordinary()[:300])
    monkeypatch.delattr(_engine.Engine, "earnings")
    assert model.predict(ordinary()[300:]).notna().all()
