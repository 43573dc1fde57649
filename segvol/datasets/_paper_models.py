"""The simulation models of Cho and Korkas."""

from dataclasses import replace
from typing import Literal

import numpy as np

from segvol._estimators.seeds import as_generator
from segvol._typing import FloatArray, IntArray, Seed
from segvol.datasets._garch_panel import Regime, SimulatedPanel, simulate_garch_panel

_JITTER = 0.01
_NEIGHBOUR_CORRELATION = -0.75
_CALM, _CALM_2_2 = (0.1, 0.3, 0.3), (0.1, 0.1, 0.2, 0.1, 0.2)
_SHORT_MEMORY, _LONG_MEMORY = (0.4, 0.1, 0.5), (0.1, 0.1, 0.8)
# (omega, alphas, betas) before and after the volatility break.
_PARAMETERS: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "M0.1": (_SHORT_MEMORY, _SHORT_MEMORY),
    "M0.2": (_LONG_MEMORY, _LONG_MEMORY),
    "M1.1": (_CALM, (0.15, 0.25, 0.65)),
    "M1.2": (_CALM, (0.125, 0.1, 0.6)),
    "M1.3": (_CALM, (0.15, 0.15, 0.25)),
    "M2.1.1": (_CALM, (0.15, 0.25, 0.65)),
    "M2.1.2": (_CALM, (0.125, 0.1, 0.6)),
    "M2.2.1": (_CALM_2_2, (0.15, 0.15, 0.1, 0.35, 0.3)),
    "M2.2.2": (_CALM_2_2, (0.125, 0.1, 0.0, 0.3, 0.3)),
    "M3.1": (_CALM, (0.15, 0.25, 0.65)),
    "M3.2": (_CALM, (0.125, 0.1, 0.6)),
    "M4.1": (_SHORT_MEMORY, (0.4, 0.1, 0.6)),
    "M4.2": (_SHORT_MEMORY, (0.4, 0.1, 0.8)),
    "M4.3": (_LONG_MEMORY, (0.1, 0.1, 0.7)),
    "M4.4": (_LONG_MEMORY, (0.1, 0.1, 0.4)),
    "M4.5": (_SHORT_MEMORY, (0.5, 0.1, 0.5)),
    "M4.6": (_SHORT_MEMORY, (0.8, 0.1, 0.5)),
    "M4.7": (_LONG_MEMORY, (0.3, 0.1, 0.8)),
    "M4.8": (_LONG_MEMORY, (0.5, 0.1, 0.8)),
}
PAPER_MODELS = tuple(_PARAMETERS)


def simulate_paper_model(
    name: str,
    n_assets: int = 50,
    n_days: int | None = None,
    *,
    share: float = 1.0,
    innovations: Literal["gaussian", "t10"] = "gaussian",
    break_row: int | None = None,
    random_state: Seed = None,
) -> SimulatedPanel:
    """Simulate one of the models of Cho and Korkas.

    M0 has no break. M1 to M3 have a volatility break at T/4 and a correlation break at 3T/5;
    M2.1 has the data of M1 and is meant for a detector with ``p=2, q=2``; M3 is a full factor
    model. M4 has one volatility break.

    Parameters
    ----------
    name : str
        One of ``PAPER_MODELS``, such as ``"M1.1"``.
    n_assets : int
    n_days : int, optional
        By default the paper's: 1,000 for M0 and M4, 2,500 for M1 with t10, and otherwise 500.
    share : float
        The fraction of assets (of factors, at M3's first break) that change.
    innovations : {"gaussian", "t10"}
        As in the paper, M0 with t10 has uncorrelated assets.
    break_row : int, optional
        Where M4 breaks; by default in the middle.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    SimulatedPanel

    Examples
    --------
    >>> from segvol.datasets import simulate_paper_model
    >>> panel = simulate_paper_model("M1.1", share=0.5, random_state=0)
    >>> panel.change_points, len(panel.changed_assets[0])
    (array([125, 300]), 25)
    """
    if name not in _PARAMETERS:
        raise ValueError(f"Unknown model {name!r}; choose one of {', '.join(PAPER_MODELS)}.")
    if innovations not in ("gaussian", "t10"):
        raise ValueError(f"innovations must be 'gaussian' or 't10', got {innovations!r}.")
    family, n_changed = name[:2], int(share * n_assets)
    fewest = {"M0": 0, "M4": 1}.get(family, 2)
    if not 0 < share <= 1 or n_changed < fewest:
        raise ValueError(
            f"share must be in (0, 1] and select at least {fewest} of {name}'s assets; "
            f"got {share} of {n_assets}."
        )
    if break_row is not None and family != "M4":
        raise ValueError(f"break_row applies to M4 only; {name} has fixed breaks.")
    if n_days is None:
        long_sample = family == "M1" and innovations == "t10"
        n_days = 1000 if family in ("M0", "M4") else 2500 if long_sample else 500

    rng = as_generator(random_state)
    old, new = (np.array(values) for values in _PARAMETERS[name])
    jitter = rng.uniform(-_JITTER, _JITTER, (n_assets, len(old)))
    chosen = np.sort(rng.choice(n_assets, n_changed, replace=False))
    before, after = old + jitter, old + jitter
    after[chosen] += new - old
    distance = np.abs(np.subtract.outer(np.arange(n_assets), np.arange(n_assets)))
    independent = family == "M3" or (family == "M0" and innovations == "t10")
    correlation = np.eye(n_assets) if independent else _NEIGHBOUR_CORRELATION**distance

    regimes, breaks = [_regime(before, correlation)], []
    order: IntArray = np.arange(n_assets)
    if family == "M4":
        regimes.append(_regime(after, correlation))
        breaks = [n_days // 2 if break_row is None else break_row]
    elif family != "M0":
        order = _swap_places(n_assets, n_changed, rng)
        regimes += [_regime(after, correlation), _regime(after, correlation[np.ix_(order, order)])]
        breaks = [n_days // 4, 3 * n_days // 5]
    freedom = 10 if innovations == "t10" else None
    panel = simulate_garch_panel(
        n_days, n_assets, regimes, breaks, degrees_of_freedom=freedom, random_state=rng
    )
    if family in ("M0", "M4"):
        return panel

    swapped = np.flatnonzero(order != np.arange(n_assets))
    if family != "M3":
        return replace(panel, changed_assets=(chosen, swapped))
    returns = panel.returns @ rng.normal(1, 1, (n_assets, n_assets)).T
    returns[breaks[1] :] = returns[breaks[1] :, order]
    return replace(panel, returns=returns, changed_assets=(np.arange(n_assets), swapped))


def _regime(parameters: FloatArray, correlation: FloatArray) -> Regime:
    alpha, beta = np.hsplit(parameters[:, 1:].clip(0), 2)
    return Regime(parameters[:, 0], alpha, beta, correlation)


def _swap_places(n_assets: int, n_moved: int, rng: np.random.Generator) -> IntArray:
    """A column order in which ``n_moved`` random assets, and no others, change place."""
    moved = shuffled = rng.choice(n_assets, n_moved, replace=False)
    while (shuffled == moved).any():
        shuffled = rng.permutation(moved)
    order = np.arange(n_assets)
    order[moved] = shuffled
    return order
