import io
import os
import re
import signal
import subprocess
import sys
import threading

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from threadpoolctl import threadpool_info

import segvol as sv
from segvol._compute.parallel import Workers, parallel_map
from segvol.datasets import simulate_recurring


def all_tests(returns, **settings):
    return sv.make_detector(random_state=3, **settings).fit(returns)[-1].tests_


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_change_no_result(market, backend):
    with joblib.parallel_config(backend):
        parallel = all_tests(market, n_jobs=2)
    pd.testing.assert_frame_equal(parallel, all_tests(market), check_exact=True)


@pytest.mark.parametrize("seed", range(3))
def test_threads_place_many_breaks_where_one_thread_does(seed):
    returns = simulate_recurring(4000, 10, random_state=seed).returns
    alone = all_tests(returns)
    assert (alone["stage"] == "regimes").sum() > 3
    pd.testing.assert_frame_equal(all_tests(returns, n_jobs=3), alone, check_exact=True)


def test_a_seed_repeats_in_another_process(market):
    [remote] = joblib.Parallel(2)([joblib.delayed(sv.make_detector(random_state=3).fit)(market)])
    pd.testing.assert_frame_equal(remote[-1].tests_, all_tests(market), check_exact=True)


def test_threads_inside_worker_processes_share_the_cores():
    def count_threads():
        def note(_):
            threading.Event().wait(0.01)
            blas = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
            return threading.get_ident(), max(blas, default=1)

        seen = parallel_map(note, range(16), 16)
        return len({ident for ident, _ in seen}) * max(blas for _, blas in seen)

    assert count_threads() > 1
    counts = joblib.Parallel(2)(joblib.delayed(count_threads)() for _ in range(2))
    assert sum(counts) <= max(joblib.cpu_count(), 2)


def test_a_dask_cluster_repeats_the_serial_run_even_if_a_worker_dies(market, tmp_path):
    home, marker = os.getpid(), str(tmp_path / "died")

    def view(block):
        if os.getpid() != home and len(block) < 900 and not os.path.exists(marker):
            open(marker, "w").close()
            os._exit(1)
        sizes = np.abs(block).mean(axis=1)
        return np.abs(np.cumsum(sizes / sizes.mean() - 1))[:-1]

    views, grid = ["log_volatility", view], {"doublecusumsegmenter__max_change_points": [0, 2]}
    search = GridSearchCV(sv.make_detector(random_state=0), grid, cv=TimeSeriesSplit(2), n_jobs=2)
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    )
    with cluster, Client(cluster), joblib.parallel_config("dask"):
        remote_scores = search.fit(market).cv_results_["mean_test_score"]
        remote = all_tests(market, views=views, n_jobs=-1)
    assert os.path.exists(marker)
    pd.testing.assert_frame_equal(remote, all_tests(market, views=views), check_exact=True)
    np.testing.assert_allclose(remote_scores, search.fit(market).cv_results_["mean_test_score"])


@pytest.mark.parametrize("verbose", [False, True])
@pytest.mark.parametrize("terminal", [False, True])
def test_progress_is_shown_if_asked_for_on_a_terminal(market, monkeypatch, verbose, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    all_tests(market[:300], verbose=verbose)
    assert bool(re.search("Segmenting.* left", screen.getvalue())) == (verbose and terminal)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_stops_a_fit_that_would_run_for_hours():
    code = """
import signal, time, numpy as np, segvol as sv
signal.signal(signal.SIGINT, signal.default_int_handler)
def slow(block):
    print(flush=True); time.sleep(0.2); return np.ones(len(block) - 1)
threshold = sv.BootstrapThreshold(n_resamples=100_000, refit=False)
sv.DoubleCusumSegmenter(threshold, slow, n_jobs=2).fit(np.random.normal(size=(200, 2)))
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        try:
            for _ in range(4):
                process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def threads_of_two_items(workers, brief):
    """Each item waits for the other, so two threads must take one each."""
    both = threading.Barrier(2, timeout=60)

    def meet(item):
        both.wait()
        return item, threading.get_ident()

    items, threads = zip(*workers.map_here(meet, "ab", brief=brief), strict=True)
    assert items == ("a", "b")
    return threads


def test_the_caller_takes_part_in_brief_work_only():
    with Workers(2) as workers:
        assert threading.get_ident() in threads_of_two_items(workers, brief=True)
        assert threading.get_ident() not in threads_of_two_items(workers, brief=False)


def test_an_error_in_brief_work_reaches_the_caller():
    with Workers(2) as workers, pytest.raises(ZeroDivisionError):
        workers.map_here(lambda item: 1 / item, [1, 0, 2, 3], brief=True)
