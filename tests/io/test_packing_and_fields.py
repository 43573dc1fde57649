from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import segvol as sv

FILES = Path(__file__).parent / "faults"


@pytest.mark.parametrize(
    ("name", "shape", "first"),
    [
        ("prices.csv", (30, 10), {"AAA": 102.503}),
        ("bloomberg_three_rows.csv", None, {"AAA US Equity": 99.2, "BBB LN Equity": 40.47}),
        ("wide_gap.ods", None, {"S0": 10.5, "S1001": 77.5, "S1002": 88.5}),
        ("zipped_workbook.zip", (30, 2), {"AAA": 102.503}),
        ("far_cell.xls", (30, 2), {"A": 101.5}),
    ],
)
def test_a_price_file_is_read_whole(name, shape, first):
    prices = sv.read_prices(FILES / name)
    assert shape in (None, prices.shape)
    assert prices.iloc[0][list(first)].to_dict() == first


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("zip_deflate64.zip", "unpack it"),
        ("zip_password.zip", "password; unpack it"),
        ("unpacks_1500mb.feather", "SEGVOL_MAX_FILE_MB"),
    ],
)
def test_what_cannot_be_unpacked_is_refused_in_one_line(name, words):
    with pytest.raises(ValueError, match=words):
        sv.read_prices(FILES / name)


def test_short_files_of_tickers_and_yields_keep_their_assets(tmp_path):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        n_days, width = rng.integers(10, 60), rng.integers(4, 13)
        steps = rng.normal(0, 0.01, (n_days, width)) + rng.normal(0, 0.01, (n_days, 1))
        levels = 100 * np.exp(steps.cumsum(axis=0) - steps.sum(axis=0))
        names = [f"T{letter}X" for letter in "ABCDEFGHIJKL"[:width]]
        if seed % 2:
            levels = 4 + 0.05 * np.arange(width) + 3 * steps.cumsum(axis=0)
            names = [f"{years} Yr" for years in range(1, width + 1)]
        days = pd.bdate_range("2024-01-01", periods=n_days, name="Date")
        pd.DataFrame(levels, days, names).round(2).to_csv(tmp_path / "wide.csv")
        assert list(sv.read_prices(tmp_path / "wide.csv")) == names, seed
