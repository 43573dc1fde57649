"""The table of scenarios, the floor, and methods and rules that plug in."""

import pickle
import pickletools
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from sklearn.covariance import EmpiricalCovariance
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import segvol as sv
from segvol.exceptions import ChangedSettingsWarning, DataWarning, ThinTailWarning

METHODS = ["historical", "replay", "filtered", "dcc"]
SEEDS, CRISIS = st.integers(0, 10**6), (100, 249)


def var(profits):
    return -np.quantile(profits, 0.01, method="weibull")


def random_moves(seed, width=5, size=0.01):
    rng = np.random.default_rng(seed)
    moves = size * (rng.standard_t(4, (700, width)) + rng.standard_t(4, (700, 1)))
    moves[100:250] *= 3
    return pd.DataFrame(np.expm1(moves), columns=list("ABCDEFGH")[:width]), rng


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("method", METHODS[:3])
def test_every_figure_is_read_from_the_scenarios(method, horizon):
    book = sv.Book({"A": 3e6, "B": -1e6, "D": 2e6}, currency="USD")
    model = sv.StressVaR(period=CRISIS, method=method, portfolio=book, horizon=horizon)
    table = model.fit(random_moves(0)[0]).scenarios()
    totals = np.sort(table.sum(axis=1))
    shares = np.clip(0.01 * len(totals) - np.arange(len(totals)), 0, 1)
    assert list(table) == ["A", "B", "D"]
    assert model.forecast() == pytest.approx(var(totals))
    assert model.forecast_shortfall() == pytest.approx(-totals @ shares / shares.sum())
    assert model.contributions().sum() == pytest.approx(var(totals))


@pytest.mark.parametrize("covariance", [None, EmpiricalCovariance()])
def test_the_default_restates_the_books_own_profit(covariance):
    moves, sizes = random_moves(1)[0], np.array([3, -1, 0, 2, 1.0])
    window = (moves @ sizes)[-250:]
    shocks = np.sort((window - window.mean()) / window.std(ddof=0))
    no_thinner = np.minimum(shocks, norm.ppf(np.arange(1, 251) / 251))
    model = sv.StressVaR(period=CRISIS, portfolio=sizes, covariance=covariance).fit(moves)
    assert model.forecast() == pytest.approx(var(no_thinner) * (moves @ sizes)[100:250].std(ddof=0))


def test_a_given_covariance_counts():
    class Fourfold:
        def fit(self, X):
            self.covariance_ = 4 * np.cov(X.T, ddof=0)
            return self

    moves = random_moves(2)[0]
    usual, own = (sv.StressVaR(period=CRISIS, covariance=c).fit(moves) for c in (None, Fourfold()))
    assert own.forecast() == pytest.approx(2 * usual.forecast())


@given(SEEDS)
def test_positions_of_a_millionth_do_not_move_the_figure(seed):
    moves, rng = random_moves(seed, 8)
    held = dict(zip("AB", rng.uniform(1e6, 2e6, 2) * [1, rng.choice([-1, 1])], strict=True))
    books = sv.Book(held), sv.Book(dict.fromkeys(moves, 1.0) | held)
    alone, specked = (sv.StressVaR(period=CRISIS, portfolio=b).fit(moves).forecast() for b in books)
    assert specked == pytest.approx(alone, rel=1e-3)


@given(SEEDS)
def test_a_broken_peg_does_not_collapse_the_figure(seed):
    steps = np.random.default_rng(seed).normal(size=900) * np.repeat([5e-3, 5e-4], [300, 600])
    steps[800] = -0.19
    moves = pd.DataFrame({"CHF": steps})
    daily = sv.StressVaR(period=CRISIS).fit(moves).predict(moves[600:])
    assert daily.pct_change().min() > -0.4
    assert daily.min() > 0.5 * var(steps[100:250])


@pytest.mark.parametrize("period", [CRISIS, None])
@pytest.mark.parametrize("method", METHODS)
def test_a_book_that_never_gains_or_loses_has_no_var(method, period):
    moves = random_moves(3)[0].assign(B=lambda own: -2 * own["A"].clip(-0.3, 0.3))
    moves["A"] = -moves["B"] / 2
    book = sv.Book({"A": 2e6, "B": 1e6})
    assert sv.StressVaR(period=period, method=method, portfolio=book).fit(moves).forecast() == 0


@pytest.mark.parametrize("method", METHODS)
@given(seed=SEEDS)
def test_a_levered_hedge_has_no_var_below_zero(method, seed):
    moves, rng = random_moves(seed, 2, 0.003)
    leverage = rng.choice([-3, -2, 2, 3])
    moves["B"] = leverage * moves["A"]
    book = sv.Book({"A": -leverage * 1e6, "B": 1e6})
    model = sv.StressVaR(period=CRISIS, method=method, portfolio=book, horizon=10).fit(moves)
    assert model.forecast() >= 0


@pytest.mark.parametrize("method", METHODS)
@given(seed=SEEDS)
def test_a_long_book_never_loses_more_than_it_is_worth(method, seed):
    moves, rng = random_moves(seed, 3, 0.06)
    book = sv.Book(dict(zip(moves, rng.uniform(1, 9, 3), strict=True)))
    model = sv.StressVaR(period=CRISIS, method=method, portfolio=book, horizon=20).fit(moves)
    assert 0 < max(model.forecast(), model.forecast_shortfall()) < sum(book.values.values()) + 1e-9


@pytest.mark.parametrize(("floor", "is_floored"), [(True, True), (False, False), ("auto", False)])
def test_the_floor_says_when_it_decides(floor, is_floored):
    moves = random_moves(4)[0][:400]
    model = sv.StressVaR(period=(0, 99), method="replay", floor=floor).fit(moves)
    rows = slice(150, 400) if is_floored else slice(0, 100)
    assert model.floored_ is is_floored
    assert model.forecast() == pytest.approx(var(moves[rows].mean(axis=1)))


def test_a_method_and_a_rule_of_ones_own_decide_the_figure():
    class Doubled:
        def fit(self, stress):
            self.stress = stress

        def scenarios(self, past, sizes, horizon):
            return 2 * self.stress

    class AroundTheWorstDay:
        needs_breaks = False

        def choose(self, profits, change_points):
            return int(profits.argmin()) - 60, int(profits.argmin()) + 60

    moves = random_moves(5)[0]
    model, profits = sv.StressVaR(period=AroundTheWorstDay(), method=Doubled()), moves.mean(axis=1)
    around = profits[profits.argmin() - 60 : profits.argmin() + 61]
    assert model.fit(moves).forecast() == pytest.approx(2 * var(around))


def test_a_search_reaches_the_parameters_behind_the_names():
    grid = {"method__decay": [0.8, 0.97], "period__months": [6, 12]}
    model = sv.StressVaR(period="worst_year", method="filtered")
    search = GridSearchCV(model, grid, cv=TimeSeriesSplit(2, test_size=100)).fit(random_moves(6)[0])
    assert len(set(search.cv_results_["mean_test_score"])) == 4


def test_a_new_file_is_a_method_of_the_command(price_file):
    package = price_file.with_name("segvol")
    shutil.copytree(Path(sv.__file__).parent, package)
    (package / "risk/methods/doubled.py").write_text(
        "from segvol.risk.methods.replay import Replay\n"
        "class Doubled(Replay):\n"
        "    def scenarios(self, *given):\n"
        "        return 2 * super().scenarios(*given)\n"
    )
    line = "-m segvol report prices.csv --method doubled --period worst_year --no-backtest"
    subprocess.run([sys.executable, *line.split()], cwd=package.parent, check=True)
    assert "(doubled)" in price_file.with_name("report.html").read_text("utf-8")


def test_notices_keep_the_warnings_by_kind():
    with pytest.warns(ThinTailWarning):
        model = sv.StressVaR(period=(0, 49), method="replay").fit(random_moves(7)[0])
    assert [type(notice) for notice in model.notices_] == [ThinTailWarning]
    assert isinstance(model.notices_[0], DataWarning)
    with pytest.warns(ChangedSettingsWarning, match="confidence"):
        model.set_params(confidence=0.95).forecast()


@pytest.mark.parametrize("method", METHODS)
def test_a_stored_model_names_public_classes_only(market, method):
    ragged = market.assign(E=market["E"][100:])
    portfolio = sv.Book({"A": 1.0, "E": 2.0}) if method != "dcc" else sv.MarkowitzRebalancer()
    model = sv.StressVaR(method=method, portfolio=portfolio, random_state=0).fit(ragged)
    monitor = sv.StressMonitor(random_state=0).fit(ragged[:800]).partial_fit(ragged[800:])
    stored = pickle.dumps((model, monitor), protocol=2)
    names = {name for op, name, _ in pickletools.genops(stored) if op.name == "GLOBAL"}
    ours = {name.split()[1] for name in names if name.startswith("segvol")}
    assert ours <= {*sv.__all__, *sv.risk.__all__, *sv.exceptions.__all__}
    loaded, watching = pickle.loads(stored)
    assert loaded.forecast() == model.forecast()
    assert watching.transform(ragged).equals(monitor.transform(ragged))


def test_a_later_format_is_refused():
    state = sv.StressVaR().__getstate__() | {"format": 99}
    with pytest.raises(ValueError, match="later version"):
        sv.StressVaR().__setstate__(state)
