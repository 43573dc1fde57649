"""What a user's own parts get: the results and the time of ours, and a calibrated penalty.

    python benchmarks/plug_ins.py wrappers
    python benchmarks/plug_ins.py calibration --runs 25
    python benchmarks/plug_ins.py cluster

`wrappers` puts each kind of part in a wrapper that only passes calls on. `calibration` sets the
penalty of ruptures' and skchange's detectors on markets without a break and with a crisis.
`cluster` times one calibration on two Dask workers beside a serial one.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial

import joblib
import numpy as np
import ruptures
from skchange.detectors import MovingWindow
from skchange.interval_scorers import CostChangeScore, GaussianCost

import segvol as sv
from segvol import datasets

# The constants were chosen on seeds below 20,000.
FIRST_SEED = 1_000_000
N_DAYS, N_ASSETS, CRISIS = 600, 10, slice(250, 400)
NULLS = {
    "market": datasets.simulate_market_null,
    "factor": partial(datasets.simulate_market_null, factor_garch=True),
    "leverage": datasets.simulate_leverage_null,
    "stochastic": datasets.simulate_stochastic_null,
}
KERNEL = sv.ChangePointAdapter(ruptures.KernelCPD("rbf", min_size=30))
WINDOW = sv.ChangePointAdapter(MovingWindow(CostChangeScore(GaussianCost()), bandwidth=60))
PEERS = {
    "KernelCPD": (KERNEL, "predict_params__pen", np.geomspace(0.5, 100, 30)),
    "MovingWindow": (WINDOW, "detector__penalty", np.geomspace(20, 5000, 30)),
}


class Wrapper:
    """Passes every public member on."""

    def __init__(self, inner: object) -> None:
        self.inner = inner

    def __getattr__(self, name: str) -> object:
        if name.startswith("__") or name == "inner":
            raise AttributeError(name)
        return getattr(self.inner, name)


def timed(job: Callable[[], object], repeats: int = 3) -> tuple[float, object]:
    """The least of some times, and the result."""
    times = []
    for _ in range(repeats):
        start, result = time.perf_counter(), job()
        times.append(time.perf_counter() - start)
    return min(times), result


def wrappers(runs: int) -> None:
    """Each kind of part, as it is and wrapped."""
    returns = datasets.simulate_recurring(1500, 20, random_state=FIRST_SEED).returns / 100

    def detect(**settings: object) -> np.ndarray:
        settings = {"first_stage": sv.ConsensusSegmenter()} | settings
        return sv.DoubleCusumSegmenter(random_state=0, **settings).fit(returns).change_points_

    def value_at_risk(**settings: object) -> np.ndarray:
        return sv.StressVaR(sv.RegimeSegmenter(), **settings).fit(returns).predict(returns[-250:])

    kinds = {
        "threshold": (sv.BootstrapThreshold(), lambda part: detect(threshold=part)),
        "transformer": (sv.GarchResidualTransformer(), lambda part: detect(transformer=part)),
        "first stage": (sv.ConsensusSegmenter(), lambda part: detect(first_stage=part)),
        "voter": (sv.RegimeSegmenter(), lambda p: sv.ConsensusSegmenter(p).fit_predict(returns)),
        "period rule": (sv.risk.AutomaticPeriod(), lambda part: value_at_risk(period=part)),
        "covariance": (sv.NonlinearShrinkage(), lambda part: value_at_risk(covariance=part)),
        "portfolio": (sv.MarkowitzRebalancer(), lambda part: value_at_risk(portfolio=part)),
    }
    for method in (sv.risk.Restated, sv.risk.Replay, sv.risk.Filtered, sv.risk.GaussianDcc):
        kinds[method.__name__] = method(), lambda part: value_at_risk(method=part)
    print("| Wrapped part | Same result | Time over ours |\n|---|---|---|")
    for name, (part, job) in kinds.items():
        (ours, expected), (theirs, found) = (timed(partial(job, p)) for p in (part, Wrapper(part)))
        same = np.shape(found) == np.shape(expected)
        same = same and np.allclose(found, expected, rtol=1e-9, equal_nan=True)
        print(f"| {name} | {same} | {theirs / ours:.2f} |", flush=True)


def calibration(runs: int) -> None:
    """False alarms on each null model, and the power against a threefold crisis."""
    print("| Runs with a break, % |", " | ".join([*NULLS, "crisis, in place"]), "|")
    print("|---" * (len(NULLS) + 2) + "|")
    for name, settings in PEERS.items():
        shares = []
        for number, simulate in enumerate([*NULLS.values(), NULLS["factor"]]):
            hits = []
            for seed in range(FIRST_SEED + 1000 * number, FIRST_SEED + 1000 * number + runs):
                returns = simulate(N_DAYS, N_ASSETS, random_state=seed).returns
                returns[CRISIS] *= 3 if number == len(NULLS) else 1
                found = sv.CalibratedSegmenter(*settings, random_state=seed).fit(returns)
                misses = np.abs(found.change_points_[:, None] - [CRISIS.start, CRISIS.stop])
                hits.append((misses <= (20 if number == len(NULLS) else N_DAYS)).any())
            shares.append(f"{100 * np.mean(hits):.0f}")
        print(f"| {name} |", " | ".join(shares), "|", flush=True)


def cluster(runs: int) -> None:
    """The two take turns, and each counts with its least time, which is that of warm workers."""
    from distributed import Client

    returns = datasets.simulate_recurring(1000, N_ASSETS, random_state=FIRST_SEED).returns

    def calibrate(n_jobs: int | None) -> tuple[float, float, list[int]]:
        found = sv.CalibratedSegmenter(*PEERS["KernelCPD"], n_jobs=n_jobs, random_state=0)
        return found.fit(returns).best_value_, found.false_alarm_rate_, [*found.change_points_]

    def on_the_cluster() -> object:
        with joblib.parallel_config(backend="dask"):
            return calibrate(-1)

    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None):
        turns = [(timed(partial(calibrate, None), 1), timed(on_the_cluster, 1)) for _ in range(4)]
    (serial, expected), (spread, found) = map(min, zip(*turns, strict=True))
    print(f"Serial {serial:.1f} s; {serial / spread:.2f} times as fast; same: {found == expected}")


def main() -> None:
    """Run one of the three."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    jobs = {job.__name__: job for job in (wrappers, calibration, cluster)}
    parser.add_argument("what", choices=jobs)
    parser.add_argument("--runs", type=int, default=25)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    jobs[options.what](options.runs)


if __name__ == "__main__":
    main()
