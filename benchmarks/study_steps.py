"""Models of our own for the simulation study: plain steps, on independent or GARCH returns."""

import numpy as np

from segvol.datasets import Regime, SimulatedPanel, simulate_garch_panel, simulate_market_null

FACTORS = (0.33, 0.5, 0.67, 1.5, 2, 3)
# Each segment's first row, volatility and common correlation.
MODELS = {
    **{f"step x{factor:g}": ((0, 1, 0), (400, factor, 0)) for factor in FACTORS},
    "correlation": ((0, 1, 0.2), (400, 1, 0.6)),
    "crisis": ((0, 1, 0.3), (400, 3, 0.6), (550, 1, 0.3)),
    "five breaks": (
        *((0, 1, 0.3), (400, 2.5, 0.6), (600, 1.2, 0.4)),
        *((1200, 0.6, 0.2), (1700, 2, 0.5), (2000, 1, 0.3)),
    ),
}
N_ROWS = {"crisis": 1000, "five breaks": 2500}
DYNAMICS = {"iid": (0.0, 0.0), "garch": (0.08, 0.87)}


def step_cells() -> list[tuple[str, str, int, int]]:
    """Model, dynamics, assets and rows of each cell. One asset has no correlation to change."""
    return [
        (model, dynamics, n_assets, N_ROWS.get(model, 700))
        for model in MODELS
        for dynamics in DYNAMICS
        for n_assets in (1, 6, 60)
        if (model, n_assets) != ("correlation", 1)
    ]


def simulate_steps(
    model: str, dynamics: str, n_assets: int, n_rows: int, seed: int
) -> SimulatedPanel:
    """Returns of unit variance, multiplied by each segment's volatility."""
    starts, volatilities, correlations = zip(*MODELS[model], strict=True)
    alpha, beta = DYNAMICS[dynamics]
    regimes = [Regime(1 - alpha - beta, alpha, beta, value) for value in correlations]
    panel = simulate_garch_panel(n_rows, n_assets, regimes, starts[1:], random_state=seed)
    panel.returns[:] *= np.array(volatilities)[panel.labels, None]
    return panel


def simulate_ragged_market(n_rows: int, n_assets: int, seed: int) -> SimulatedPanel:
    """The market null, in which a third of the assets list or leave on random days."""
    panel = simulate_market_null(n_rows, n_assets, random_state=seed)
    rng = np.random.default_rng([seed, 1])
    for asset in rng.choice(n_assets, n_assets // 3, replace=False):
        day = rng.integers(1, n_rows)
        panel.returns[slice(day) if rng.random() < 0.5 else slice(day, None), asset] = np.nan
    return panel
