import warnings

import numpy as np
import pandas as pd
import pytest

import segvol as sv

# Twelve months are another number of rows in weekly data, so the period goes by segments.
STRESS = {"period": "worst_segment", "window": 30, "min_stress_days": 20, "random_state": 0}
# Each takes returns through one estimator, and gives what must be finite.
USES = {
    "Winsorizer": lambda X: sv.Winsorizer().fit_transform(X),
    "CorrelationFilter": lambda X: sv.CorrelationFilter().fit_transform(X),
    "PairPanel": lambda X: sv.PairPanel().fit_transform(X),
    "Garch": lambda X: sv.GarchResidualTransformer().fit_transform(X),
    "Threshold": lambda X: sv.BootstrapThreshold(n_resamples=5, random_state=0).fit(X).threshold_,
    "paper": lambda X: sv.make_paper_detector(threshold__n_resamples=9, random_state=0).fit_predict(
        X
    ),
    "detector": lambda X: (
        sv.make_detector(random_state=0).fit(X)[-1].tests_[["statistic", "threshold"]]
    ),
    "describe": lambda X: sv.describe_changes(X, [25]).filter(regex="before|after"),
    "Shrinkage": lambda X: sv.NonlinearShrinkage().fit(X).score(X),
    "Dcc": lambda X: sv.DccGarch().fit(X).covariance_,
    "Markowitz": lambda X: np.asarray(sv.MarkowitzRebalancer(window=30).fit(X).predict(X))[30:],
    "historical": lambda X: sv.backtest(sv.StressVaR(**STRESS).fit_transform(X))["p_value"],
    "dcc": lambda X: sv.StressVaR(period=(0, 49), method="dcc").fit(X).forecast(),
}

ACCEPTED_BY = {
    "NaN": {"Winsorizer", "CorrelationFilter", "Garch", "paper", "detector", "describe"}
    | {"historical", "dcc"},
    "constant in 'C'": {"describe"},
    "first row is empty": {"Winsorizer", "Garch", "paper", "detector"},
}


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


def explosive(n_days):
    variance, values = 1e-4, []
    for shock in np.random.default_rng(1).normal(size=n_days):
        values.append(shock * np.sqrt(variance))
        variance = 1e-5 + 0.3 * values[-1] ** 2 + 0.85 * variance
    return values


NOISE = np.random.default_rng(0).normal(0, 0.01, (400, 70))
ROW = np.arange(400)
SAME_NUMBERS = {
    "array": lambda X: X.to_numpy(),
    "read-only": lambda X: read_only(X.to_numpy()),
    "non-contiguous": lambda X: np.repeat(X.to_numpy(), 2, axis=1)[:, ::2],
    "nullable": lambda X: X.astype("Float64"),
    "time zone": lambda X: X.tz_localize("America/New_York"),
    "periods": lambda X: X.to_period("D"),
    "weekly": lambda X: X.set_axis(pd.date_range("2000", periods=len(X), freq="W")),
    "monthly": lambda X: X.set_axis(pd.period_range("1980", periods=len(X), freq="M")),
}
AWKWARD = {
    "one asset": lambda X: X["A"],
    "identical assets": lambda X: X[["A"]].assign(twin=X["A"]),
    "more assets than days": lambda X: NOISE[:60],
    "60 rows": lambda X: X[:60],
    "integers": lambda X: (X * 1e4).round().astype(int),
    "float32": lambda X: X.astype("float32"),
    "tiny": lambda X: X * 1e-6,
    "huge": lambda X: X * 1e4,
    "illiquid": lambda X: X.assign(A=X["A"].where(NOISE[:, 0] > 0.0084, 0)),
    "frozen year": lambda X: X.assign(A=X["A"].mask((ROW > 60) & (ROW < 310), 0)),
    "broken peg": lambda X: X.assign(A=X["A"] * np.where(ROW < 250, 1e-4, 1)),
    "crash": lambda X: X.assign(A=X["A"].mask(ROW == 100, np.log(0.05))),
    "no clustering": lambda X: NOISE[:, :3],
    "explosive": lambda X: X.assign(A=explosive(400)),
}
REFUSED = {
    r"NaN.*'B' on 2017-01-03": lambda X: X.assign(B=X["B"].mask(X.index == "2017-01-03")),
    r"infinite.*'B' on 2017-01-03": lambda X: X.assign(
        B=X["B"].mask(X.index == "2017-01-03", np.inf)
    ),
    "constant in 'C'": lambda X: X.assign(C=0.0),
    "too few rows": lambda X: X[:1],
    "not sorted by date": lambda X: X[::-1],
    "repeated dates.*2016-12-01": lambda X: pd.concat([X[:1], X]),
    "looks like prices.*log_returns": lambda X: 100 * np.exp(X.cumsum()),
    "'Date'.*set_index": lambda X: X.rename_axis("Date").reset_index(),
    "first row is empty": lambda X: X.cumsum().diff(),
}


@pytest.fixture
def calm(market):
    return market.iloc[500:, :3]


def results(X):
    before = X.copy()
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        found = {name: np.asarray(use(X), dtype=float) for name, use in USES.items()}
    np.testing.assert_array_equal(X, before)
    return found


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_returns_give_finite_results_and_are_not_modified(calm, kind):
    found = results(AWKWARD[kind](calm))
    assert [name for name, values in found.items() if not np.isfinite(values).all()] == []
    np.testing.assert_allclose(
        found["Markowitz"].reshape(len(found["Markowitz"]), -1).sum(axis=1), 1
    )


@pytest.mark.parametrize("kind", SAME_NUMBERS)
def test_the_container_changes_no_result(calm, kind):
    expected = results(calm[:150])
    for name, values in results(SAME_NUMBERS[kind](calm[:150])).items():
        np.testing.assert_allclose(values, expected[name], err_msg=name)


@pytest.mark.parametrize("message", REFUSED)
def test_every_estimator_names_the_cause_of_bad_input(calm, message):
    for name, use in USES.items():
        if name in ACCEPTED_BY.get(message.split(".")[0], ()):
            assert np.isfinite(np.asarray(use(REFUSED[message](calm)), float)).any()
            continue
        with pytest.raises(ValueError, match=message):
            use(REFUSED[message](calm))


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("broken peg", [250]),
        ("frozen year", [61, 310]),
        ("crash", []),
        ("illiquid", []),
        ("identical assets", []),
        ("no clustering", []),
    ],
)
def test_the_breaks_in_awkward_returns_are_found(calm, kind, expected):
    found = sv.make_detector(random_state=0).fit(AWKWARD[kind](calm))[-1].change_points_
    assert sv.metrics.precision_recall_f1(expected, found, tolerance=2).recall == 1
    assert len(found) == len(expected)


def test_two_identical_assets_carry_the_risk_of_one(market):
    one, two = (
        sv.StressVaR(period=(300, 479)).fit(X).forecast()
        for X in (market["A"], market[["A"]].assign(twin=market["A"]))
    )
    assert two == pytest.approx(one, rel=1e-4)


def test_the_limits_refuse_at_once_with_the_cost_and_the_way_out(monkeypatch):
    with pytest.raises(ValueError, match=r"3,000 assets.*roughly.*GB.*SEGVOL_MAX_ASSETS=3000"):
        sv.make_detector().fit(np.broadcast_to(0.0, (200_000, 3000)))
    wide = np.random.default_rng(0).normal(size=(10, 3000))
    monkeypatch.setenv("SEGVOL_MAX_ASSETS", "3000")
    assert sv.Winsorizer().fit(wide).n_features_in_ == 3000
    with pytest.raises(ValueError, match="SEGVOL_MAX_DAYS"):
        sv.StressVaR().fit(np.broadcast_to(0.0, (10**6, 2)))


@pytest.mark.parametrize("unit", [1e-170, 1e200])
@pytest.mark.parametrize("make", [sv.make_detector, sv.make_paper_detector])
def test_returns_whose_squares_are_out_of_range_are_named(market, make, unit):
    with pytest.raises(ValueError, match=r"in 'B', whose squares cannot be computed"):
        make().fit(market.assign(B=market["B"] * unit))
