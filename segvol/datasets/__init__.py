"""Simulated panels with known breaks, and a real sample."""

from segvol.datasets._garch_panel import Regime, SimulatedPanel, simulate_garch_panel
from segvol.datasets._markets import (
    simulate_leverage_null,
    simulate_market_null,
    simulate_partial_change,
    simulate_recurring,
    simulate_stochastic_null,
)
from segvol.datasets._paper_models import PAPER_MODELS, simulate_paper_model
from segvol.datasets._sample import load_sample_prices

__all__ = [
    "PAPER_MODELS",
    "Regime",
    "SimulatedPanel",
    "load_sample_prices",
    "simulate_garch_panel",
    "simulate_leverage_null",
    "simulate_market_null",
    "simulate_paper_model",
    "simulate_partial_change",
    "simulate_recurring",
    "simulate_stochastic_null",
]
