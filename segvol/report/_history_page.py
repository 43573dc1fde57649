"""A daily log's history as one self-contained HTML page."""

import base64
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from segvol._input.spacing import Spacing
from segvol._stored.daily_log import TOTAL
from segvol._version import __version__
from segvol.plot import changes_of_basis, draw_profits, draw_risk
from segvol.report._amounts import format_amount
from segvol.report._images import NARROW, WIDE, draw
from segvol.report._saving import save
from segvol.report._templates import template


@dataclass(frozen=True)
class DeskHistory:
    """One desk's ``rows`` of the history, by date."""

    name: str
    rows: pd.DataFrame
    unit: str | None

    @property
    def title(self) -> str:
        """The desk's name, or words for the total."""
        return "The firm" if self.name == TOTAL else self.name

    @property
    def runs(self) -> pd.DataFrame:
        """The days that were run."""
        return self.rows[self.rows["stressed_var"].notna()]

    @property
    def latest(self) -> pd.Series:
        """The last row, with ``None`` for what is not known."""
        row = self.rows.iloc[-1].astype(object)
        return row.where(row.notna(), None)

    @property
    def breaches(self) -> pd.DataFrame:
        """The days on which the hypothetical or the actual loss exceeded the VaR."""
        return self.rows[self.rows[["breach", "actual_breach"]].fillna(False).any(axis=1)]

    @property
    def limits(self) -> list[dict[str, object]]:
        """For each limited measure, its latest limit and figure, and the days of a breach."""
        limits = []
        for column in self.rows.columns[self.rows.columns.str.endswith("_limit")]:
            measure = column.removesuffix("_limit")
            if len(days := self.rows[[measure, column]].dropna()):
                figure, limit = days.iloc[-1]
                own = {"measure": measure, "date": days.index[-1], "figure": figure, "limit": limit}
                broken = days.index[days[measure] > days[column]]
                limits.append(own | {"n_days": len(days), "broken": broken})
        return limits

    def figures(self) -> dict[str, list[str]]:
        """Each chart that has something to show, for a page and for a phone."""
        drawings = {"risk": draw_risk} if len(self.runs) else {}
        if self.rows[["profit", "actual_profit"]].notna().any(axis=None):
            drawings["profits"] = draw_profits
        return {
            name: [
                f"data:image/svg+xml;base64,{base64.b64encode(file).decode()}"
                for file in draw(partial(drawing, self.rows, self.unit), "svg", (WIDE, NARROW))
            ]
            for name, drawing in drawings.items()
        }


def write_history(history: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write the page of ``RiskLog.history()``. Only the days in its latest currency are shown."""
    currencies = history["currency"].fillna("")
    shown, unit = history[currencies == currencies.iloc[-1]], _unit(history)
    desks = {
        name: DeskHistory(name, rows.droplevel("desk"), unit)
        for name, rows in shown.groupby("desk")
    }
    firm, amount = desks.pop(TOTAL), amount_format(history)
    layout = template(
        "history.html",
        amount=lambda value: "" if pd.isna(value) else amount(value),
        known=pd.notna,
    )
    page = layout.render(
        firm=firm,
        desks=[firm, *desks.values()],
        currency="" if unit in (None, "%") else f" {unit}",
        bases=firm.runs[changes_of_basis(firm.runs)],
        n_hidden=history.index.unique("date").difference(shown.index.unique("date")).size,
        horizon=Spacing.of(firm.rows.index).horizon,
        version=__version__,
    )
    save(page.encode(errors="replace"), path)


def amount_format(history: pd.DataFrame) -> Callable[[float], str]:
    """Writes the amounts of a history, with four digits for a usual stressed VaR."""
    figures = history["stressed_var"]
    typical = figures[figures > 0].median() if (figures > 0).any() else 0.0
    return partial(format_amount, unit=_unit(history), typical=typical)


def _unit(history: pd.DataFrame) -> str | None:
    currency = history["currency"].iloc[-1]
    return None if pd.isna(currency) else currency
