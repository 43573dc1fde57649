"""The detectors that the simulation study compares."""

import warnings
from typing import Any

import numpy as np
from study_cells import Cell

import segvol as sv

OURS = ("default", "regimes", "transformer", "published", "scaled")
PEERS = ("ruptures-gaussian", "ruptures-kernel", "skchange")
FALSE_ALARM_RATE = 0.05
CALIBRATION_RUNS = 100


def detect(method: str, cell: Cell, run: int, penalty: float | None) -> list[int]:
    """The change points that a method finds in one run."""
    returns = cell.simulate(run).returns
    if method in PEERS:
        return run_peer(method, returns, penalty)
    if method == "regimes":
        return sv.RegimeSegmenter().fit(returns).change_points_.tolist()
    seed = cell.seed(run) + 1
    # The paper fits GARCH(2, 2) to M2.1, which is (1, 1), and GARCH(1, 1) to M2.2, which is (2, 2).
    order = 2 if cell.model.startswith("M2.1") else 1
    garch = sv.GarchResidualTransformer(p=order, q=order)
    if method == "default":
        detector = sv.make_detector(random_state=seed).set_params(garchresidualtransformer=garch)
        return detector.fit(returns)[-1].change_points_.tolist()
    if method in ("published", "scaled"):
        views = "pairs" if method == "published" else "scaled_pairs"
        detector = sv.make_paper_detector(views=views, transformer=garch, random_state=seed)[-1]
    else:
        detector = sv.DoubleCusumSegmenter(transformer=garch, random_state=seed)
    return detector.fit(returns).change_points_.tolist()


def run_peer(method: str, returns: np.ndarray, penalty: float | None) -> list[int]:
    """A peer's change points at a given penalty."""
    peer, rows = _prepare(method, returns, penalty)
    if method == "skchange":
        return peer.predict(rows).tolist()
    return [int(point) for point in peer.predict(pen=penalty)[:-1]]


def critical_penalty(method: str, returns: np.ndarray) -> float:
    """The penalty below which a peer reports a break in these returns."""
    peer, rows = _prepare(method, returns, 0.0)
    if method == "skchange":
        return float(np.nanmax(peer.predict_scores(rows)))
    return float(peer.single_bkp(0, len(rows))[1])


def _prepare(method: str, returns: np.ndarray, penalty: float | None) -> tuple[Any, np.ndarray]:
    rows = returns / returns.std(axis=0)
    n_rows, n_assets = rows.shape
    # A Gaussian likelihood needs more rows than assets on each side.
    shortest = max(30, n_assets + 20)
    if method == "skchange":
        from skchange.detectors import SeededBinarySegmentation
        from skchange.interval_scorers import CostChangeScore, GaussianCost

        # Its moving window will not do: no one penalty marks where that starts to report breaks.
        search = SeededBinarySegmentation(
            CostChangeScore(GaussianCost()),
            penalty,
            min_subinterval_length=30,
            max_interval_length=n_rows,
        )
        return search.fit(rows), rows

    import ruptures

    model, shortest = ("normal", shortest) if method == "ruptures-gaussian" else ("rbf", 30)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "New behaviour")
        return ruptures.Binseg(model, min_size=shortest, jump=n_rows // 100).fit(rows), rows
