"""Every compiled kernel, beside its own source as plain Python runs it."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

import segvol

# It prints the result of a job for each family of kernels, and any kernel that was not reached.
SCRIPT = """
import pickle, re, sys, warnings
from pathlib import Path
import numpy as np, segvol as sv
from segvol.garch import SimulatedResiduals
from segvol.garch._model import GarchModel
from segvol.segmentation.views._named import DEFAULT_VIEWS, NAMED_VIEWS, Block, look
from segvol.segmentation.views._matrix_kernels import ridge_precision
from segvol.segmentation.null_models._garch import LocalModel
from segvol.segmentation.null_models._local_draws import LocalDraws
from segvol.segmentation.views._statistic import Statistic
from segvol.segmentation.regimes._likelihood import Dynamics, Likelihood
from segvol.segmentation.regimes._market import MarketSeries
warnings.simplefilter("ignore")
reached = set()
sys.setprofile(lambda frame, event, _: reached.add(frame.f_code.co_name))
rng = np.random.default_rng(0)
rows = (rng.normal(size=(70, 3)) + rng.normal(size=(70, 1))) * np.repeat([1, 3], 35)[:, None]
results = {name: look(name, Block(rows.copy()), np.arange(10, 61), True) for name in NAMED_VIEWS}
results["few splits"] = look("correlation", Block(rows.copy()), np.array([20, 35, 50]), False).max()
results["residuals"] = sv.GarchResidualTransformer().fit_transform(rows[:, :1])
local = LocalModel.fit(rows[35:], (1, 1), factor=True)
results["sample"] = Block(local.unit_sample(0, 0), n_assets=3).scaled
results["draws"] = LocalDraws(local, Statistic(DEFAULT_VIEWS, 10), np.array([12, 20]), 0)([0, 1])
results["arch"] = sv.GarchResidualTransformer(q=0).fit_transform(rows[:, :1])
wide = rng.normal(size=(12, 336)).astype(np.float32)
parameters, ones = np.outer([0.1, 0.1, 0.8], np.ones(17)), np.ones(17)
garch = GarchModel(ones, ones, parameters, 1, ones > 0)
path = garch.simulate(wide[:, :17], np.arange(12))
results["paths"] = garch.dampened(path, ones, 2 * ones, 0.001)
own, simulated = sv.GarchResidualTransformer(toward="omega"), np.zeros((8, 17), np.float32)
own._model, own._dampening = garch, 2 * ones
SimulatedResiduals.of(own, garch, wide[:, :17]).write(np.arange(12), simulated)
results["simulated"] = simulated
results["inverse"] = ridge_precision(wide, 336, 0.5)
results["dcc"] = sv.StressVaR(period=None, method="dcc", window=20).fit(rows[35:, :2]).forecast()
results["episodes"] = sv.EpisodeSegmenter().fit(rows).change_points_
likelihood = Likelihood(MarketSeries.of(rows))
results["regimes"] = [likelihood((0, 35, 70), Dynamics(form)) for form in ("joint", "common")]
results["breaks"] = sv.RegimeSegmenter(0.19, 20).fit(rows).tests_["statistic"].to_numpy()
results["monitor"] = sv.StressMonitor(5, 0).fit(rows[:35]).transform(rows[35:])
sys.setprofile(None)
source = "".join(path.read_text("utf-8") for path in Path(sv.__file__).parent.rglob("*.py"))
kernels = set(re.findall(r"^@(?:\\w*kernel|subroutine)\\ndef (\\w+)", source, re.M))
sys.stdout.buffer.write(pickle.dumps((results, kernels, kernels - reached)))
"""


def results_with(**variables):
    folder, command = Path(segvol.__file__).parents[1], [sys.executable, "-c", SCRIPT]
    return pickle.loads(subprocess.check_output(command, env=os.environ | variables, cwd=folder))


def test_every_kernel_gives_the_result_of_its_plain_twin():
    compiled = results_with()[0]
    plain, kernels, missed = results_with(NUMBA_DISABLE_JIT="1")
    assert len(kernels) > 20
    assert not missed
    for name, result in compiled.items():
        np.testing.assert_allclose(result, plain[name], rtol=0.01, atol=0.01, err_msg=name)
