"""Timed scripts that run in a fresh interpreter, on this checkout or on another commit."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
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
def timed(job, repeats=1):
    seconds = []
    for _ in range(repeats):
        start, result = time.perf_counter(), job()
        seconds.append(time.perf_counter() - start)
    print(min(seconds), peak() / 1e6, result)
"""
FIVE_BREAKS = """
n_days, n_assets = {shape}
levels = [(0.1, 0.3), (0.4, 0.5), (0.15, 0.4), (0.06, 0.2), (0.3, 0.5), (0.1, 0.3)]
points = [int(n_days * share) for share in (0.16, 0.24, 0.48, 0.68, 0.8)]
regimes = [Regime(omega=omega, correlation=rho) for omega, rho in levels]
returns = simulate_garch_panel(n_days, n_assets, regimes, points, random_state=0).returns
"""
FIT = """
detector = sv.{maker}(random_state=0)
detector.fit(returns[:400, :20])
timed(lambda: detector.fit(returns)[-1].change_points_.tolist(), {repeats})
"""
COMMAND = """
import subprocess, sys
def run():
    line = [sys.executable, "-m", "segvol", *{words}]
    return subprocess.run(line, capture_output=True, check=True)
run()
timed(lambda: run().returncode, 2)
"""
FIRST_CALL = """
import time, numpy as np, segvol as sv
detector, start = sv.make_detector(), time.perf_counter()
detector.fit(np.random.normal(size=(300, 4)))
print(f"{time.perf_counter() - start:.1f} s")
"""


class Run(NamedTuple):
    """What one of the scripts above prints."""

    seconds: float
    megabytes: float
    result: str


def python(code: str, folder: Path = ROOT, **variables: str) -> str:
    """The output of a fresh interpreter, which imports segvol from ``folder``."""
    return subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | variables, text=True, cwd=folder
    ).strip()


def timed(code: str, folder: Path = ROOT) -> Run:
    """Run a script, with BLAS on one thread."""
    output = python(PEAK + PROLOGUE + code, folder, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    taken, peak, result = output.split(maxsplit=2)
    return Run(float(taken), float(peak), result)


@contextmanager
def checkout(commit: str) -> Iterator[Path]:
    """A folder with the package as it was at a commit."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "segvol"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)
