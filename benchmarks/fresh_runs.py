"""Timed scripts that run in a fresh interpreter, on this checkout or on version 0.1.0."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "0418158"
# The peak is read from /proc where there is one, since ru_maxrss starts at the parent's size.
PEAK = """
import os, re, resource
def peak():
    if os.path.exists("/proc/self/status"):
        return 1024 * int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
"""
# A script prints its seconds, its peak MB and its result.
PROLOGUE = """
import time, warnings, numpy as np, segvol as sv
from segvol.datasets import Regime, simulate_garch_panel
warnings.simplefilter("ignore")
def timed(job):
    start = time.perf_counter()
    result = job()
    print(time.perf_counter() - start, peak() / 1e6, result)
"""
FIT = """
n_days, n_assets = {shape}
levels = [(0.1, 0.3), (0.4, 0.5), (0.15, 0.4), (0.06, 0.2), (0.3, 0.5), (0.1, 0.3)]
points = [int(n_days * share) for share in (0.16, 0.24, 0.48, 0.68, 0.8)]
regimes = [Regime(omega=omega, correlation=rho) for omega, rho in levels]
returns = simulate_garch_panel(n_days, n_assets, regimes, points, random_state=0).returns
detector = sv.make_detector(random_state=0, n_jobs=2)
detector.fit(returns[:400, :20])
timed(lambda: detector.fit(returns)[-1].change_points_.tolist())
"""
ONE_THREAD = """
returns = np.load({path!r})
detector = sv.{maker}(random_state=0)
detector.fit(returns[:400, :20])
timed(lambda: len(detector.fit(returns)[-1].change_points_))
"""
RESTATED = """
rng = np.random.default_rng(0)
returns = (rng.normal(size=(1500, 400)) + rng.normal(size=(1500, 1))) / 100
model = sv.StressVaR(period=(0, 199)).fit(returns[:500])
timed(lambda: round(model.predict(returns[500:]).mean(), 4))
"""
FIRST_CALL = """
import time, numpy as np, segvol as sv
detector, start = sv.make_detector(), time.perf_counter()
detector.fit(np.random.normal(size=(300, 4)))
print(f"{time.perf_counter() - start:.1f} s")
"""
VECTOR_CODE = """
import numpy as np
from segvol.segmentation.views._scan import pair_double_cusum, scan_pairs
pair_double_cusum(np.random.normal(size=(50, 4)), np.ones((4, 4)))
print(scan_pairs.inspect_asm(scan_pairs.signatures[0]))
"""


def python(code: str, folder: Path = ROOT, **variables: str) -> str:
    """The output of a fresh interpreter, which imports segvol from ``folder``."""
    return subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | variables, text=True, cwd=folder
    ).strip()


def timed(code: str, folder: Path = ROOT) -> tuple[float, float, str]:
    """Seconds, peak MB and the result of one of the scripts above, with two threads."""
    output = python(PEAK + PROLOGUE + code, folder, OMP_NUM_THREADS="2")
    taken, peak, result = output.split(maxsplit=2)
    return float(taken), float(peak), result


def against_release(code: str) -> tuple[float, tuple[float, float, str]]:
    """How many times faster than version 0.1.0 a script runs, and its own figures."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "segvol"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        theirs, ours = timed(code, Path(folder)), timed(code)
    return theirs[0] / ours[0], ours
