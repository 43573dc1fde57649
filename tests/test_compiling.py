"""What the first use does besides compiling."""

import gc
import os
import subprocess
import sys

import numpy as np
import pytest
from numba import TypingError

from segvol._compute.arrays import empty, full, zeros
from segvol._compute.compiler import _compiled


def python(code, cache):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(cache), "SEGVOL_COMPILE_ALONE": "1"}
    return subprocess.run(
        [sys.executable, "-c", code], env=variables, text=True, capture_output=True, check=True
    )


def test_the_second_process_leaves_its_kernels_in_the_cache_without_scikit_learn(tmp_path):
    work = "from segvol._compute.second_process import work; work()"
    assert (
        python(f"import sys; {work}; print('sklearn' in sys.modules)", tmp_path).stdout == "False\n"
    )
    fit = """
import numpy as np
from segvol.segmentation.null_models._garch import LocalModel
from segvol.segmentation.null_models._local_draws import LocalDraws, default_maxima
from segvol.segmentation.views._named import DEFAULT_VIEWS
from segvol.segmentation.views._statistic import Statistic
arrays = (np.ones(shape, np.float32) / 4 for shape in [(60, 16), (3, 16), 16])
model = LocalModel(np.zeros(3), np.ones(3), *arrays, 1, np.zeros(0, np.float32))
LocalDraws(model, Statistic(DEFAULT_VIEWS, 10), np.array([30]), 0)([0])
print(len(default_maxima.stats.cache_hits), len(default_maxima.stats.cache_misses))
"""
    assert python(fit, tmp_path).stdout == "1 0\n"


@pytest.mark.parametrize("was_collecting", [True, False])
def test_the_garbage_collector_is_left_as_it_was_even_by_a_failure(was_collecting):
    (gc.enable if was_collecting else gc.disable)()
    try:
        assert _compiled(lambda x: x + 1)(1) == 2
        assert gc.isenabled() == was_collecting
        with pytest.raises(TypingError):
            _compiled(lambda x: x.nothing)(1)
        assert gc.isenabled() == was_collecting
    finally:
        gc.enable()


def test_a_kernels_new_arrays_are_numpys_and_start_on_a_cache_line():
    @_compiled
    def made(n):
        return zeros((2, n), np.float32), full(n, -1, np.int64), empty((n, 0, 3), np.bool_)

    expected = np.zeros((2, 5), np.float32), np.full(5, -1, np.int64), np.empty((5, 0, 3), bool)
    for ours, theirs in zip(made(5), expected, strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)
        assert ours.ctypes.data % 64 == 0 or not ours.size
