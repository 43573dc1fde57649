"""Markdown tables of the simulation study: percentages with their standard errors."""

import math
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from study_cells import KEYS, RECURRING, Cell
from study_methods import OURS, PEERS
from study_steps import MODELS

from segvol.metrics import precision_recall_f1

MEASURES = {
    "null": {"detected": "False alarms"},
    "multiple": {"exact": "Exactly two breaks", "located": "Breaks located"},
    "steps": {"sharp": "Just the true breaks, each within 5 rows", "exact": "As many as there are"},
    "recurring": {"f1": "F1 within 20 rows"},
    "part": {"alone": "One break, within 20 rows"},
    "M4": {"detected": "Power", "located": "Break located"},
}
GAUSSIAN = "innovations == 'gaussian'"
GROUPS = {
    "M1 and M3, N = 50": f"family in ('M1', 'M3') and {GAUSSIAN} and n_assets == 50",
    "M1 and M3, N = 100": f"family in ('M1', 'M3') and {GAUSSIAN} and n_assets == 100",
    "M1 with t10, N = 50": f"family == 'M1' and not {GAUSSIAN} and n_assets == 50",
    "M1 with t10, N = 100": f"family == 'M1' and not {GAUSSIAN} and n_assets == 100",
    "M2, N = 50": "family == 'M2' and n_assets == 50",
    "M2, N = 100": "family == 'M2' and n_assets == 100",
    "M4, N = 50": "family == 'M4' and n_assets == 50",
    "M4, N = 100": "family == 'M4' and n_assets == 100",
}


def outcomes(results: dict[Any, Any]) -> pd.DataFrame:
    """One row for each run, with its measures between 0 and 1."""
    rows = []
    for (method, cell, run), found in results.items():
        if run < 0:
            continue
        truth = true_breaks(cell, run)
        near = [any(abs(f - t) < math.log(cell.n_rows) ** 2 for f in found) for t in truth]
        measures = len(found) > 0, len(found) == len(truth), np.mean(near or [0])
        sharp = measures[1] and all(abs(f - t) <= 5 for f, t in zip(found, truth, strict=True))
        f1 = precision_recall_f1(truth, found, tolerance=20).f1
        rows.append((method, *vars(cell).values(), *map(float, (*measures, sharp, f1, f1 == 1))))
    names = ["method", *KEYS, "detected", "exact", "located", "sharp", "f1", "alone"]
    return pd.DataFrame(rows, columns=names)


@cache
def true_breaks(cell: Cell, run: int) -> list[int]:
    """The first row of each new segment."""
    if cell.model in (*RECURRING, "part"):
        return cell.simulate(run).change_points.tolist()
    if cell.model in MODELS:
        return [start for start, *_ in MODELS[cell.model][1:]]
    if cell.model[:2] in ("M1", "M2", "M3"):
        return [cell.n_rows // 4, 3 * cell.n_rows // 5]
    return [cell.break_row] if cell.break_row else []


def cell_tables(cells: pd.DataFrame, results: dict[Any, Any]) -> str:
    """A table for each measure, with a row for each cell."""
    runs, tables = outcomes(results), []
    kinds = cells["family"].where(cells["family"].isin(list(MEASURES)), "multiple")
    for kind, members in cells.groupby(kinds, sort=False):
        for measure, title in MEASURES[kind].items():
            rows = {_label(members.loc[at]): (members.loc[[at]], measure) for at in members.index}
            tables.append(_table(f"{title}, %", rows, runs))
    return "\n\n".join(filter(None, tables))


def summary_tables(cells: pd.DataFrame, results: dict[Any, Any]) -> str:
    """False alarms by cell, and the other measures as means over groups of cells."""
    rows = {}
    for name, query in GROUPS.items():
        members = cells.query(query)
        for measure, title in MEASURES["M4" if "M4" in name else "multiple"].items():
            rows[f"{name}: {title.lower()}"] = (members, measure)
    nulls = cell_tables(cells[cells["family"].isin(["null", "recurring", "part"])], results)
    runs = outcomes(results)
    return f"{nulls}\n\n{_table('Mean over cells, %', rows, runs)}\n\n{_steps_table(runs)}".strip()


def _steps_table(runs: pd.DataFrame) -> str:
    """The default detector on the step models, by the number of assets and their dynamics."""
    runs = runs[runs["model"].isin(MODELS) & (runs["method"] == "default")]
    if runs.empty:
        return ""
    means = 100 * runs.groupby(["model", "innovations", "n_assets"])[["sharp", "exact"]].mean()
    entries = means.apply(lambda row: "{:.0f} / {:.0f}".format(*row), axis=1)
    table = entries.unstack([1, 2], fill_value="").reindex(MODELS).dropna(how="all")
    lines = [["Within 5 rows / right count, %", *(f"{d}, N = {n}" for d, n in table.columns)]]
    lines += [["---"] * len(lines[0]), *([model, *row] for model, row in table.iterrows())]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _label(cell: pd.Series) -> str:
    parts = [cell["model"], f"N = {cell['n_assets']}"]
    parts += [cell["innovations"]] * (cell["innovations"] != "gaussian")
    parts += [f"share {cell['share']:g}"] * cell["family"].startswith(("M", "part"))
    parts += [f"row {cell['break_row']}"] * bool(cell["break_row"])
    return ", ".join(parts)


def _table(title: str, rows: dict[str, tuple[pd.DataFrame, str]], runs: pd.DataFrame) -> str:
    """Each entry is a mean, its standard error and, in brackets, the fewest runs in a cell."""
    entries = {}
    for label, (members, measure) in rows.items():
        chosen = runs.merge(members[KEYS]) if len(runs) else runs
        figures = {}
        for method, own in chosen.groupby("method"):
            cell = own.groupby(KEYS)[measure].agg(["mean", "sem", "size"])
            if len(cell) == len(members):
                error = 100 * np.sqrt((cell["sem"] ** 2).sum()) / len(cell)
                figures[method] = (
                    f"{100 * cell['mean'].mean():.1f} ± {error:.1f} ({cell['size'].min()})"
                )
        if figures:
            paper = members[measure].mean() if measure in members else np.nan
            entries[label] = {"paper": "" if np.isnan(paper) else f"{paper:.1f}", **figures}
    if not entries:
        return ""
    names = [n for n in ("paper", *OURS, *PEERS) if any(n in row for row in entries.values())]
    lines = [[title, *names], ["---"] * (1 + len(names))]
    lines += [[label, *(row.get(name, "") for name in names)] for label, row in entries.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
