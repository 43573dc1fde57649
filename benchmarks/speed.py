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
from typing import Any

import numpy as np
import pandas as pd
from baseline import numpy_scan
from study_methods import PEERS, critical_penalty, run_peer
from threadpoolctl import threadpool_limits

import segvol as sv
from segvol._compute.parallel import parallel_map
from segvol.datasets import simulate_market_null
from segvol.segmentation.views._scan import pair_double_cusum, pair_signs

TRAIN_END = "2016-04-28"
LARGE = """
import resource, time, segvol as sv
from segvol.datasets import Regime, simulate_garch_panel
regimes = [Regime(correlation=0.3), Regime(omega=0.2, correlation=0.4)]
returns = simulate_garch_panel(2500, 500, regimes, [1500], random_state=0).returns
start = time.perf_counter()
found = sv.make_detector(random_state=0, n_jobs=2).fit(returns)[-1].change_points_
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if {mac} else 1e3)
print(f"{{time.perf_counter() - start:.0f}} s, {{peak:.0f}} MB peak, breaks at {{found}}")
"""
FIRST_CALL = """
import time, numpy as np, segvol as sv
start = time.perf_counter()
sv.make_detector().fit(np.random.normal(size=(300, 4)))
print(f"{time.perf_counter() - start:.1f} s")
"""
VECTOR_CODE = """
import numpy as np
from segvol.segmentation.views._scan import pair_double_cusum, scan_pairs
pair_double_cusum(np.random.normal(size=(50, 4)), np.ones((4, 4)))
print(scan_pairs.inspect_asm(scan_pairs.signatures[0]))
"""


def seconds(job: Callable[[], Any], repeats: int = 3) -> float:
    """The least time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def python(code: str, **variables: str) -> str:
    """The output of a fresh interpreter."""
    return subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | variables, text=True
    ).strip()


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
            *(partial(parallel_map, scan, range(100), n) for n in (1, 2)),
        ]
        unit, paper, one, two, *bare = np.min(
            [[seconds(job, 1) for job in jobs] for _ in range(4)], 0
        )
        self.unit = min(self.unit, unit)
        self._in_scans("`make_paper_detector().fit`", paper, "≤ 6")
        self._in_scans("`make_detector().fit`", one, "≤ 40")
        ceiling = f"bare scans gain {bare[0] / bare[1]:.2f}"
        show("The same on two threads", f"{one / two:.2f} times faster; {ceiling}", "≥ 1.7")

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

    def large(self) -> None:
        """An index of 500."""
        result = python(LARGE.format(mac=sys.platform == "darwin"))
        show("500 assets × 2,500 days, a break at 1500, two threads", result, "< 1,000 MB")

    def start(self) -> None:
        """Import, compilation and the compiled code."""
        theirs = "import sklearn, pandas, numba"
        times = [
            [seconds(partial(python, c), 1) for c in ("import segvol", theirs)] for _ in range(7)
        ]
        ratio = np.divide(*np.min(times, axis=0))
        show("`import segvol` over scikit-learn, pandas and numba", f"{ratio:.2f}", "≤ 1.3")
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
