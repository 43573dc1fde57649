"""The commands that only print: ``segment`` and ``positions``."""

from argparse import Namespace

import numpy as np
import pandas as pd

import segvol as sv
from segvol.cli._inputs import (
    equal_book,
    read_levels,
    read_positions_file,
    read_rates,
)
from segvol.cli._tables import Notes, Output
from segvol.report import count_training_rows
from segvol.risk import period_table


def segment(options: Namespace, notes: Notes) -> Output:
    """The segments, with the equal-weight VaR of each and what changed at its start."""
    prices = read_levels(options)
    usable = (prices.max() > prices.min()) & (prices.count() > min(10, len(prices) / 2))
    if not usable.any():
        raise ValueError("No price ever changes.")
    book = equal_book(prices, prices.columns[usable])
    moves = book.moves(prices.loc[:, usable], options.max_gap, options.remove_spikes)
    moves = moves.iloc[: count_training_rows(moves, options.train_end)].dropna(how="all", axis=1)
    moves = moves.apply(lambda own: np.log1p(own) if own.name in book.values else own)
    detector = sv.make_detector(random_state=options.seed, n_jobs=options.jobs, verbose=True)
    points = detector.fit(moves)[-1].change_points_
    sizes = pd.Series(book.values | book.sensitivities)[moves.columns] * usable.sum()
    outcomes = (moves * sizes).mean(axis=1).to_numpy()
    table = period_table(outcomes, moves.index, [0, *points, len(moves)], None)
    changes = sv.describe_changes(moves, detector, top=1)
    table["change"] = ["", *changes["kind"]]
    table["most_changed"] = ["", *(next(iter(top)) for top in changes["top_assets"])]
    table["support"] = [np.nan, *changes["support"]]
    return Output({"segments": table.rename_axis("segment")})


def positions(options: Namespace, notes: Notes) -> Output:
    """Each row and column of a positions file as it was understood, and the totals."""
    files = [*options.files, *options.prices]
    prices = sv.read_prices(files) if files else None
    reading = read_positions_file(options.file, prices, read_rates(options), options)
    rows = reading.table() if options.format == "table" else reading.rows
    return Output({"positions": rows, "columns": reading.columns, "totals": reading.totals()})
