"""Speed and memory, as ratios within one run.

    python benchmarks/speed.py PRICES [--only scan garch ...]

PRICES is a file of about 87 stocks from 2007 to 2020; without one, a panel is simulated. Compiled
code is timed warm, on one thread unless stated, as the least of several repeats.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from baseline import numpy_scan
from fresh_runs import (
    FIRST_CALL,
    FIT,
    ONE_THREAD,
    RESTATED,
    VECTOR_CODE,
    against_release,
    python,
    timed,
)
from study_methods import PEERS, critical_penalty, run_peer
from threadpoolctl import threadpool_limits

import segvol as sv
from segvol._compute.parallel import parallel_map
from segvol._input.limits import estimate_fit
from segvol.datasets import simulate_market_null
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


def show(measure: str, result: str, target: str = "") -> None:
    """One row of the table."""
    print(f"| {measure} | {result} | {target} |", flush=True)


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

    def _in_scans(self, measure: str, taken: float, target: str = "") -> None:
        show(measure, f"{taken / self.unit:.1f} scans ({taken:.2f} s)", target)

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
            "≥ 50",
        )

    def detectors(self) -> None:
        """Whole fits. They take turns with the unit, since a shared machine's speed varies."""
        signs = pair_signs(np.cov(self.residuals.T))

        def scan(_: int) -> Any:
            return pair_double_cusum(self.residuals, signs, every_split=False)

        jobs = [
            partial(numpy_scan, self.residuals),
            partial(sv.make_paper_detector(random_state=0).fit, self.panel),
            *(partial(sv.make_detector(random_state=0, n_jobs=n).fit, self.panel) for n in (1, 2)),
            *(partial(parallel_map, scan, range(600), n) for n in (1, 2)),
        ]
        unit, paper, one, two, *bare = np.min(
            [[seconds(job, 1) for job in jobs] for _ in range(6)], 0
        )
        self.unit = min(self.unit, unit)
        self._in_scans("`make_paper_detector().fit`", paper, "≤ 3")
        self._in_scans("`make_detector().fit`", one, "≤ 10")
        gain, ceiling = one / two, bare[0] / bare[1]
        result = f"{gain / ceiling:.2f} ({gain:.2f} over {ceiling:.2f})"
        show("Its gain from a second thread, over that of bare scans", result, "≥ 0.95")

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
        show("GARCH(1, 1) fits against `arch`", result, "≥ 30")

    def risk(self) -> None:
        """Stressed VaR, given the stress period."""
        training = self.returns[:TRAIN_END]
        later = self.returns[len(training) :]
        model = sv.StressVaR(
            period=("2008-09-08", "2009-05-04"), portfolio=sv.MarkowitzRebalancer(0.0025)
        )
        measure = "Stressed VaR with Markowitz weights, {1} assets, {0:,} days".format(*later.shape)
        self._in_scans(measure, seconds(lambda: model.fit(training).predict(later)), "≤ 15")

    def scaling(self) -> None:
        """One test of 20 resamples, with the default views."""

        def cost(n_days: int, n_assets: int) -> np.ndarray:
            rows = simulate_market_null(n_days, n_assets, random_state=0).returns
            threshold = sv.BootstrapThreshold(1e-9, 20, refit=False)
            test = sv.DoubleCusumSegmenter(
                threshold, max_change_points=1, search="binary", random_state=0
            )
            taken = seconds(lambda: test.fit(rows))
            tracemalloc.start()
            test.fit(rows)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            return np.array([taken, peak])

        base = cost(2500, 80)
        for measure, shape in (("days", (25_000, 80)), ("pairs", (2500, 254))):
            result = "{:.1f} times the time, {:.1f} times the memory".format(*cost(*shape) / base)
            show(f"One test at ten times the {measure}", result, "time ≤ 12")

    def release(self) -> None:
        """Both detectors beside the release, at about the size at which that was timed beside R."""
        with tempfile.TemporaryDirectory() as folder:
            np.save(path := str(Path(folder, "returns.npy")), self.panel.to_numpy()[:, :64])
            for maker in ("make_paper_detector", "make_detector"):
                ratio, (taken, *_) = against_release(ONE_THREAD.format(path=path, maker=maker))
                result = f"{ratio:.1f} times faster than 0.1.0 ({taken:.2f} s)"
                show(f"`{maker}().fit`, 64 assets", result)

    def large(self) -> None:
        """An index of 500, beside the release."""
        ratio, (taken, peak, found) = against_release(FIT.format(shape=(2500, 500)))
        result = f"{ratio:.1f} times faster than 0.1.0; {taken:.0f} s, {peak:.0f} MB; {found}"
        show("500 assets × 2,500 days, five breaks, two threads", result, "≥ 2.5; < 1,000 MB")

    def restated(self) -> None:
        """The daily figures of a wide book, beside the release."""
        ratio, (taken, *_) = against_release(RESTATED)
        result = f"{ratio:.1f} times faster than 0.1.0; {taken:.1f} ms a day"
        show("1,000 days of restated VaR on 400 assets, two threads", result, "≥ 3")

    def limits(self) -> None:
        """Near the size limits, beside the estimate that a refusal would give."""
        for shape in ((1250, 2000), (100_000, 5)):
            taken, peak, found = timed(FIT.format(shape=shape))
            guess = "estimated {:.0f} s, {:.1f} GB".format(*estimate_fit(*shape))
            result = f"{taken:.0f} s, {peak / 1e3:.1f} GB; {guess}; {found}"
            show("{1:,} assets × {0:,} days, five breaks, two threads".format(*shape), result)

    def report(self) -> None:
        """The whole command, beside the release."""
        with tempfile.TemporaryDirectory() as folder:
            prices, page = Path(folder, "prices.csv"), Path(folder, "report.html")
            np.exp(self.returns.cumsum()).to_csv(prices)
            line = [sys.executable, "-m", "segvol", "report", str(prices), "-o", str(page)]
            run = f"lambda: subprocess.run({line}, capture_output=True, check=True).returncode"
            ratio, (taken, *_) = against_release(f"import subprocess\n({run})()\ntimed({run})")
        show("`segvol report`, over that of 0.1.0", f"{1 / ratio:.2f} ({taken:.0f} s)", "≤ 2")

    def start(self) -> None:
        """The command's start, compilation and the compiled code."""
        run = partial(subprocess.run, check=True, capture_output=True)
        lines = [["-c", "import pandas"], *(["-m", "segvol", f] for f in ("--help", "--version"))]
        jobs = [partial(run, [sys.executable, *line]) for line in lines]
        theirs, *ours = (seconds(job, 7) for job in jobs)
        ratios = " and ".join(f"{taken / theirs:.2f}" for taken in ours)
        show("`segvol --help` and `--version`, over `import pandas`", ratios, "≤ 0.5")
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (python(FIRST_CALL, NUMBA_CACHE_DIR=cache) for _ in range(2))
        show("First small fit: compiling, then cached", f"{cold}, then {warm}", "≤ 30 s")
        with tempfile.TemporaryDirectory() as cache:
            code = python(VECTOR_CODE, NUMBA_CACHE_DIR=cache)
        wide = len(re.findall(r"v(?:fn?m\w+|add|sub|mul|max|and)ps\s.*%[yz]mm", code))
        show("Arithmetic instructions on 256-bit or wider vectors in the scan", str(wide))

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
    print("| Measure | Result | Target |\n|---|---|---|")
    with threadpool_limits(1):
        benchmarks = Benchmarks(returns)
        for name in options.only:
            getattr(benchmarks, name)()


if __name__ == "__main__":
    main()
