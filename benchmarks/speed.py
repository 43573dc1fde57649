"""Speed and memory, as ratios within one run.

    python benchmarks/speed.py PRICES [--only scan garch ...]

PRICES is a file of about 87 stocks from 2007 to 2020; without one, a panel is simulated. Compiled
code is timed warm, on one thread unless stated, as the least of several repeats.
benchmarks/README.md says where to get the data.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from baseline import numpy_scan
from fresh_runs import COMMAND, FIRST_CALL, FIT, FIVE_BREAKS, python, timed
from joblib import parallel_config
from sklearn.model_selection import GridSearchCV
from study_methods import PEERS, critical_penalty, run_peer
from threadpoolctl import threadpool_limits

import segvol as sv
from segvol._input.limits import estimate_fit
from segvol.datasets import simulate_market_null, simulate_recurring
from segvol.model_selection import WholeSample
from segvol.segmentation.null_models._shuffle_kernels import shuffles
from segvol.segmentation.views._scan import pair_double_cusum, pair_signs

TRAIN_END = "2016-04-28"


def seconds(job: Callable[[], Any], repeats: int = 3) -> float:
    """The least time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def show(measure: str, result: str) -> None:
    """One row of the table."""
    print(f"| {measure} | {result} |", flush=True)


class Benchmarks:
    """Each public method prints some rows."""

    def __init__(self, returns: pd.DataFrame) -> None:
        self.returns, training = returns, returns[:TRAIN_END]
        kept = sv.CorrelationFilter().fit(sv.Winsorizer().fit_transform(training)).support_
        self.panel = training.loc[:, kept]
        self.residuals = sv.make_detector()[:-1].fit_transform(self.panel).to_numpy()
        sv.make_detector().fit(self.panel.iloc[:300, :5])
        self.unit = seconds(lambda: numpy_scan(self.residuals), 5)
        show(
            "One NumPy scan, {1} assets × {0:,} days".format(*self.panel.shape),
            f"{self.unit:.3f} s",
        )

    def _in_scans(self, measure: str, taken: float) -> None:
        show(measure, f"{taken / self.unit:.1f} scans ({taken:.2f} s)")

    def scan(self) -> None:
        """One exact scan."""
        signs = pair_signs(np.cov(self.residuals.T))
        scan = partial(pair_double_cusum, self.residuals, signs, every_split=False)
        np.testing.assert_allclose(scan().max(), numpy_scan(self.residuals).max(), rtol=1e-5)
        taken, (n_days, n_assets) = seconds(scan, 50), self.residuals.shape
        each = taken / (n_days * n_assets * (n_assets + 1) / 2) * 1e9
        show(
            "One exact scan",
            f"{self.unit / taken:.0f} times faster; {each:.2f} ns a pair and day",
        )

    def detectors(self) -> None:
        """Whole fits. They take turns with the unit, since a shared machine's speed varies."""
        jobs = [
            partial(numpy_scan, self.residuals),
            partial(sv.make_paper_detector(random_state=0).fit, self.panel),
            partial(sv.make_detector(random_state=0).fit, self.panel),
        ]
        unit, paper, default = np.min([[seconds(job, 1) for job in jobs] for _ in range(6)], 0)
        self.unit = min(self.unit, unit)
        self._in_scans("`make_paper_detector().fit`", paper)
        self._in_scans("`make_detector().fit`", default)

    def shuffles(self) -> None:
        """The compiled shuffles of a null model's rows, against the same ones from NumPy."""
        n_rows, numbers = 250, np.arange(300)

        def theirs() -> list[np.ndarray]:
            generators = (np.random.default_rng([0, number]) for number in numbers)
            drawn = ((rng.permutation(n_rows), rng.integers(n_rows, size=50)) for rng in generators)
            return [np.append(rows[early], rows) for rows, early in drawn]

        ours = partial(shuffles, 0, numbers, n_rows, 50)
        np.testing.assert_array_equal(ours(), theirs())
        ratio = seconds(theirs, 20) / seconds(ours, 20)
        show(f"Shuffles of {n_rows} rows, against NumPy's", f"{ratio:.0f} times faster")

    def garch(self) -> None:
        """Our GARCH fit against that of arch."""
        from arch import arch_model

        centered, ours = 100 * (self.panel - self.panel.mean()), sv.GarchResidualTransformer()

        def theirs() -> list[float]:
            models = (
                (arch_model(x, mean="Zero", rescale=False), np.mean(x**2))
                for _, x in centered.items()
            )
            return [model.fit(disp="off", backcast=start).loglikelihood for model, start in models]

        ratio = seconds(theirs) / seconds(lambda: ours.fit(centered), 20)
        variance = ours.conditional_volatility(centered) ** 2
        gain = -0.5 * (np.log(2 * np.pi * variance) + centered**2 / variance).sum() - theirs()
        result = f"{ratio:.0f} times faster; log-likelihood {gain.min():+.4f} at worst"
        show("GARCH(1, 1) fits against `arch`", result)

    def risk(self) -> None:
        """Stressed VaR, given the stress period."""
        training = self.returns[:TRAIN_END]
        later = self.returns[len(training) :]
        model = sv.StressVaR(
            period=("2008-09-08", "2009-05-04"), portfolio=sv.MarkowitzRebalancer(0.0025)
        )
        measure = "Stressed VaR with Markowitz weights, {1} assets, {0:,} days".format(*later.shape)
        self._in_scans(measure, seconds(lambda: model.fit(training).predict(later)))

    def regimes(self) -> None:
        """The likelihood search alone, on a large panel."""
        returns = simulate_recurring(2500, 2500, random_state=0).returns
        fit = partial(sv.RegimeSegmenter().fit, returns)
        self._in_scans("`RegimeSegmenter`, 2,500 assets × 2,500 days", seconds(fit, 2))

    def large(self) -> None:
        """Five breaks, on one thread, beside the estimate that a refusal would give."""
        taken = {}
        for shape in ((1250, 200), (1250, 1000), (1250, 2000), (2500, 500), (100_000, 5)):
            run = timed(
                FIVE_BREAKS.format(shape=shape) + FIT.format(maker="make_detector", repeats=1)
            )
            guess = "estimated {:.1f} s, {:.2f} GB".format(*estimate_fit(*shape))
            result = f"{run.seconds:.1f} s, {run.megabytes / 1e3:.2f} GB; {guess}; {run.result}"
            show("{1:,} assets × {0:,} days".format(*shape), result)
            taken[shape] = run.seconds
        show("2,000 assets over 200", f"{taken[1250, 2000] / taken[1250, 200]:.1f} times the time")

    def firm(self) -> None:
        """What-ifs and desks, beside the fit and the forecast."""
        book = sv.Book(pd.Series(1e6, self.panel.columns), currency="USD")
        model, trade = (
            sv.StressVaR(portfolio=book, random_state=0),
            sv.Book({self.panel.columns[0]: 1e5}, currency="USD"),
        )
        fit = seconds(partial(model.fit, np.expm1(self.panel)))
        what_if = seconds(lambda: model.forecast(portfolio=book + trade), 20)
        show(f"A what-if on {len(book.values)} assets, over the fit", f"{what_if / fit:.2%}")
        moves, rng = (
            pd.DataFrame(simulate_market_null(2500, 500).returns / 100),
            np.random.default_rng(0),
        )
        desks = {
            n: sv.Book(pd.Series(rng.normal(size=50), rng.permutation(500)[:50]))
            for n in range(100)
        }
        model = sv.StressVaR(portfolio=sum(desks.values()), period=(0, 249), method="replay").fit(
            moves
        )
        ratio = seconds(partial(model.by_desk, desks), 9) / seconds(model.forecast, 9)
        show("100 desks on 500 assets, over one forecast by replay", f"{ratio:.1f}")

    def commands(self) -> None:
        """A daily run beside a report, on the same files."""
        with tempfile.TemporaryDirectory() as folder:
            np.exp(self.returns.cumsum()).to_csv(prices := f"{folder}/prices.csv")
            sizes = pd.Series(1e6, self.returns.columns.rename("Ticker"), name="Value (USD)")
            sizes.to_csv(positions := f"{folder}/positions.csv")
            daily, report = (
                timed(COMMAND.format(words=[name, prices, "--weights", positions, *more])).seconds
                for name, more in (
                    ("daily", ["--log", f"{folder}/log.jsonl"]),
                    ("report", ["-o", f"{folder}/report.html"]),
                )
            )
        result = f"{daily / report:.2f} ({daily:.1f} s and {report:.1f} s)"
        show("`segvol daily` over `segvol report`", result)

    def cluster(self) -> None:
        """A search of six candidates on two Dask workers, whose start is timed apart."""
        from distributed import Client

        grid = {"doublecusumsegmenter__threshold__alpha": [0.01, 0.02, 0.03, 0.05, 0.07, 0.1]}
        options = {"scoring": sv.metrics.penalized_log_likelihood, "refit": False, "n_jobs": 2}
        search = GridSearchCV(sv.make_detector(random_state=0), grid, cv=WholeSample(), **options)
        start = time.perf_counter()
        with Client(n_workers=2, threads_per_worker=1, dashboard_address=None):
            with parallel_config("dask"):
                search.fit(self.panel.iloc[:300, :5])
            show("Two Dask workers start and warm up", f"{time.perf_counter() - start:.1f} s")
            for panel in (self.panel.iloc[:500, :10], self.panel):
                with parallel_config("sequential"):
                    serial = seconds(partial(search.fit, panel), 2)
                with parallel_config("dask"):
                    gain = serial / seconds(partial(search.fit, panel), 2)
                measure = "A search on them, {1} assets × {0:,} days".format(*panel.shape)
                show(measure, f"{gain:.2f} times as fast as the serial {serial:.1f} s")

    def start(self) -> None:
        """The command's start, and compilation."""
        run = partial(subprocess.run, check=True, capture_output=True)
        lines = [["-c", "import pandas"], *(["-m", "segvol", f] for f in ("--help", "--version"))]
        jobs = [partial(run, [sys.executable, *line]) for line in lines]
        theirs, *ours = (seconds(job, 7) for job in jobs)
        ratios = " and ".join(f"{taken / theirs:.2f}" for taken in ours)
        show("`segvol --help` and `--version`, over `import pandas`", ratios)
        loaded = "import time, segvol.report._page; start = time.perf_counter()"
        avoided = "import scipy.signal, statsmodels.stats.diagnostic"
        taken = min(
            float(python(f"{loaded}; {avoided}; print(time.perf_counter() - start)"))
            for _ in range(3)
        )
        show(
            "Importing `scipy.signal` and statsmodels too, over `import pandas`",
            f"{taken / theirs:.2f}",
        )
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (python(FIRST_CALL, NUMBA_CACHE_DIR=cache) for _ in range(2))
        show("First small fit: compiling, then cached", f"{cold}, then {warm}")

    def peers(self) -> None:
        """One run of each peer, which leaves out the calibration that our fits include."""
        rows = self.panel.to_numpy()
        for peer in PEERS:
            penalty = critical_penalty(peer, rows) / 2
            self._in_scans(
                f"{peer}, penalty given", seconds(partial(run_peer, peer, rows, penalty), 2)
            )


def main() -> None:
    """Print the table."""
    names = [name for name in vars(Benchmarks) if not name.startswith("_")]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("prices", nargs="?")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    if options.prices:
        returns = sv.log_returns(sv.read_prices(options.prices))
    else:
        values = simulate_market_null(3524, 87, random_state=0).returns / 100
        returns = pd.DataFrame(values, pd.bdate_range("2007-05-01", periods=len(values)))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Measure | Result |\n|---|---|")
    with threadpool_limits(1):
        benchmarks = Benchmarks(returns)
        for name in options.only:
            getattr(benchmarks, name)()


if __name__ == "__main__":
    main()
