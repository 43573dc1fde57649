"""segvol among other people's settings, upgrades and stored models."""

import io
import os
import pickle
import platform
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
from sklearn import config_context
from sklearn.pipeline import make_pipeline

import segvol as sv

ROOT = Path(__file__).parents[1]


def python(code, folder, **environment):
    """The output of a program that imports segvol from ``folder`` if it is there."""
    line, environment = [sys.executable, "-c", code], os.environ | environment
    return subprocess.check_output(line, cwd=folder, env=environment, text=True).strip()


def test_an_upgrade_does_not_run_the_old_kernels(tmp_path):
    source, target = tmp_path / "source", tmp_path / "target"
    shutil.copytree(ROOT / "segvol", source / "segvol", ignore=shutil.ignore_patterns("__py*"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    code = (
        "import numpy as np; from segvol.segmentation.views._precision_kernels import narrow;"
        "print(narrow(np.eye(3)).shape[1], sum(narrow.stats.cache_hits.values()))"
    )

    def install():
        flags = "-m pip install -q --upgrade --no-deps --no-index --no-build-isolation --no-compile"
        subprocess.check_call([sys.executable, *flags.split(), "--target", target, source])
        # numba goes by the time of the kernel's own file, which an upgrade need not touch.
        os.utime(target / "segvol/segmentation/views/_precision_kernels.py", (1e9, 1e9))
        shutil.rmtree(source / "build")

    install()
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert [python(code, target, **cache) for _ in range(2)] == ["16 0", "16 1"]
    inlined = source / "segvol/_compute/intrinsics.py"
    inlined.write_text(inlined.read_text().replace("LANES = 16", "LANES = 8"))
    install()
    assert python(code, target, **cache) == "8 0"


def test_results_are_the_same_without_the_compiler(tmp_path):
    code = """
import numpy as np, segvol as sv
returns = np.random.default_rng(0).normal(0, 0.01, (130, 2))
returns[70:] *= 6
detector = sv.make_detector(random_state=0, threshold__n_resamples=5)
model = sv.StressVaR(detector, "worst_segment", window=100, min_stress_days=40).fit(returns)
print(model.stress_period_[0], round(model.forecast(), 5))
"""
    assert python(code, tmp_path, NUMBA_DISABLE_JIT="1") == python(code, tmp_path)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="reads Linux's memory figures")
def test_a_fit_leaves_the_allocator_as_it_was(tmp_path):
    code = """
import numpy as np, segvol as sv
sv.make_detector(random_state=0).fit(np.random.default_rng(0).normal(size=(200, 3)))
pages = lambda: int(open("/proc/self/statm").read().split()[1])
before = pages()
arrays = [np.ones(2_000_000) for _ in range(20)]
del arrays
print((pages() - before) * 4096 // 10**6)
"""
    assert int(python(code, tmp_path)) < 50


@pytest.mark.parametrize("output", ["polars", "pandas"])
def test_a_global_output_setting_changes_no_figure(market, output):
    market.iloc[:100, 0] = np.nan

    def figures():
        model = sv.StressVaR(portfolio=sv.MarkowitzRebalancer(), random_state=0)
        risk = make_pipeline(model, sv.KupiecTest()).fit(market[:700])
        daily = sv.walk_forward(model, market, 800)
        return model.stress_period_, risk.score(market[700:]), daily["value_at_risk"].tolist()

    with config_context(transform_output=output):
        changed = figures()
    assert changed == figures()


def test_models_stored_by_the_first_release_give_their_figures(market, tmp_path):
    line = ["git", "-C", ROOT, "archive", "0418158", "segvol"]
    archive = shutil.which("git") and subprocess.run(line, capture_output=True).stdout
    if not archive:
        pytest.skip("the repository's history is not at hand")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(tmp_path)
    market.to_pickle(tmp_path / "market.pkl")
    code = """
import pickle, pandas as pd, segvol as sv
X = pd.read_pickle("market.pkl")
plain, garch = sv.StressVaR(period=None).fit(X), sv.GarchResidualTransformer().fit(X)
light = sv.TrafficLightTest().fit(plain.transform(X))
stored = plain, plain.forecast(), garch, garch.transform(X), light, light.statistic_
pickle.dump(stored, open("stored.pkl", "wb"))
print(sv.__version__)
"""
    assert python(code, tmp_path) == "0.1.0"
    stored = pickle.loads((tmp_path / "stored.pkl").read_bytes())
    plain, figure, garch, residuals, light, statistic = stored
    assert plain.forecast() == pytest.approx(figure)
    np.testing.assert_allclose(garch.transform(market), residuals)
    assert light.fit(plain.transform(market)).statistic_ == pytest.approx(statistic)
