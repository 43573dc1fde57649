"""The cells of the simulation study, their panels, and the paper's figures for them."""

import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from study_steps import MODELS, simulate_ragged_market, simulate_steps, step_cells

from segvol.datasets import (
    Regime,
    SimulatedPanel,
    simulate_garch_panel,
    simulate_leverage_null,
    simulate_market_null,
    simulate_paper_model,
    simulate_partial_change,
    simulate_recurring,
    simulate_stochastic_null,
)

TABLES = Path(__file__).parent / "paper_tables"
NO_BREAK = ("M0.1", "M0.2", "market", "factor", "ragged", "leverage", "stochastic")
RECURRING = {f"recurring {kind}": kind for kind in ("mixed", "volatility", "correlation")}


@dataclass(frozen=True)
class Cell:
    """One setting of one model. ``break_row`` is zero outside M4."""

    model: str
    innovations: str
    n_assets: int
    n_rows: int
    share: float = 1.0
    break_row: int = 0

    def seed(self, run: int) -> int:
        """Far from the seeds below 20,000, on which the detector's constants were chosen."""
        return 10**6 + zlib.crc32(f"{self} {run}".encode()) // 2

    def simulate(self, run: int) -> SimulatedPanel:
        """The panel of one run, the same for every method."""
        seed = self.seed(run)
        if self.model in MODELS:
            return simulate_steps(self.model, self.innovations, self.n_assets, self.n_rows, seed)
        if self.model in RECURRING:
            kind = RECURRING[self.model]
            return simulate_recurring(self.n_rows, self.n_assets, kind=kind, random_state=seed)
        if self.model == "part":
            shape = self.n_rows, self.n_assets
            return simulate_partial_change(*shape, share=self.share, random_state=seed)
        if self.model == "leverage":
            return simulate_leverage_null(self.n_rows, self.n_assets, random_state=seed)
        if self.model == "stochastic":
            return simulate_stochastic_null(self.n_rows, self.n_assets, random_state=seed)
        if self.model == "ragged":
            return simulate_ragged_market(self.n_rows, self.n_assets, seed)
        if self.model in ("market", "factor"):
            return simulate_market_null(
                self.n_rows, self.n_assets, factor_garch=self.model == "factor", random_state=seed
            )
        return simulate_paper_model(
            self.model,
            self.n_assets,
            self.n_rows,
            share=self.share,
            innovations=self.innovations,
            break_row=self.break_row or None,
            random_state=seed,
        )

    def first_regime(self) -> "Cell":
        """One cell that stands for all those that begin with the same model."""
        alike = {"M1": "M1.1", "M3": "M3.1", "M2": "M1.1" if "M2.1" in self.model else "M2.2.1"}
        if self.model in RECURRING:
            return replace(self, model="recurring mixed")
        if self.model == "part":
            return replace(self, model="market", share=1.0)
        if self.model.startswith("M4"):
            short_memory = self.model[-1] in "1256"
            return Cell("M0.1" if short_memory else "M0.2", "gaussian", self.n_assets, self.n_rows)
        return replace(self, model=alike.get(self.model[:2], self.model), share=1.0)

    def simulate_without_break(self, run: int) -> np.ndarray:
        """A panel of the first regime alone, on a seed that no reported run uses."""
        if self.model in RECURRING:
            calm, seed = [Regime(0.05, 0.07, 0.88, 0.3)], self.seed(-1 - run)
            tails = {"degrees_of_freedom": 7, "shared_tails": True, "random_state": seed}
            return simulate_garch_panel(self.n_rows, self.n_assets, calm, **tails).returns
        length = self.n_rows if self.model in NO_BREAK else 4 * self.n_rows
        return replace(self, n_rows=length).simulate(-1 - run).returns[: self.n_rows]


KEYS = list(Cell.__dataclass_fields__)


def all_cells() -> pd.DataFrame:
    """Every cell, with the paper's ``detected``, ``exact`` and ``located`` where it has them."""
    null, multiple, single = (
        pd.read_csv(TABLES / f"paper_{name}.csv")
        for name in ("false_alarms", "multiple_breaks", "single_break")
    )
    extra = [("market", "t6", n_assets, 1000) for n_assets in (1, 5, 50)]
    extra += [("factor", "t6", 50, 1000), ("ragged", "t6", 50, 1000), *step_cells()]
    extra += [(model, "t6", n_assets, 1000) for model in NO_BREAK[-2:] for n_assets in (1, 10, 50)]
    extra += [(model, "t7", n_assets, 1500) for model in RECURRING for n_assets in (10, 40)]
    extra += [
        (model, innovations, n_assets, 1000)
        for model in NO_BREAK[:2]
        for innovations in ("gaussian", "t10")
        for n_assets in (1, 5)
    ]
    parts = [("part", "t6", n, 1250, share) for n in (20, 60, 200, 1000) for share in (0.5, 0.2)]
    located = (multiple["first_located"] + multiple["second_located"]) / 2
    cells = pd.concat(
        [
            null.rename(columns={"false_alarms": "detected"}),
            pd.DataFrame(extra, columns=KEYS[:4]),
            pd.DataFrame(parts, columns=KEYS[:5]),
            multiple.assign(exact=multiple["found_2"], located=located),
            single.rename(columns={"power": "detected"}),
        ],
        ignore_index=True,
    ).fillna({"innovations": "gaussian", "share": 1.0, "break_row": 0})
    cells = cells.astype({"break_row": int})[[*KEYS, "detected", "exact", "located"]]
    families = dict.fromkeys(NO_BREAK, "null") | dict.fromkeys(MODELS, "steps")
    families |= dict.fromkeys(RECURRING, "recurring") | {"part": "part"}
    return cells.assign(family=[families.get(model, model[:2]) for model in cells["model"]])
