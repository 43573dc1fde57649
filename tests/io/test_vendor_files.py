"""The files in files/ hold made-up numbers in vendors' layouts; each must read to clean.csv."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import segvol as sv

FILES = Path(__file__).parent / "files"
CLEAN = pd.read_csv(FILES / "clean.csv", index_col=0, parse_dates=True)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", ["clean", "yfinance", "fred", "long", "bloomberg", "excel_german"])
def test_a_panel_reads_to_the_clean_prices(name):
    pd.testing.assert_frame_equal(sv.read_prices(FILES / f"{name}.csv"), CLEAN)


@pytest.mark.parametrize("name", ["yahoo_AAA", "investing_AAA", "nasdaq_AAA"])
def test_a_file_of_one_asset_lends_it_its_name(name):
    pd.testing.assert_frame_equal(
        sv.read_prices(FILES / f"{name}.csv"), CLEAN["AAA"].to_frame(name)
    )


def test_an_empty_column_is_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="no values: OLD"):
        pd.testing.assert_frame_equal(sv.read_prices(FILES / "ecb.csv"), CLEAN)


def test_percent_and_simple_returns_are_converted_only_on_request():
    with pytest.warns(UserWarning, match="more than one table"):
        converted = sv.read_returns(FILES / "french_returns.csv", percent=True, simple=True)
    np.testing.assert_allclose(converted, np.log(CLEAN).diff()[1:], atol=6e-5)
    with pytest.warns(UserWarning, match="more than one table|percent=True") as caught:
        assert sv.read_returns(FILES / "french_returns.csv").iloc[0, 0] == -0.61
    assert len(caught) == 2


def test_ambiguous_dates_name_the_option_that_settles_them():
    with pytest.raises(ValueError, match=r"ambiguous.*dayfirst=True"):
        sv.read_prices(FILES / "ambiguous_dates.csv")
    months = [
        sv.read_prices(FILES / "ambiguous_dates.csv", dayfirst=d).index[2].month
        for d in (True, False)
    ]
    assert months == [4, 3]


def test_another_field_can_be_chosen():
    assert sv.read_prices(FILES / "yfinance.csv", field="high").iloc[0].tolist() == [
        1495.42,
        53.39,
        8.61,
    ]


def test_prices_and_returns_are_not_taken_for_each_other():
    with pytest.raises(ValueError, match="read_returns"), pytest.warns(match="more than one table"):
        sv.read_prices(FILES / "french_returns.csv")
    with pytest.raises(ValueError, match="read_prices"):
        sv.read_returns(FILES / "clean.csv")
