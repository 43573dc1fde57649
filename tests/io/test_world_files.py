"""Stand-ins, with invented numbers, for layouts that users have."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pytest
import xlwt

import segvol as sv
from segvol.io.cells._numbers import _cast
from segvol.io.formats import _bulk

FILES = Path(__file__).parent / "faults"
DAYS = pd.bdate_range("2023-01-02", periods=300, name="Date")
WALKS = np.random.default_rng(0).normal(0, 0.01, (300, 3)).cumsum(axis=0)
PRICES = pd.DataFrame(np.exp(WALKS) * [100, 40, 7], DAYS, ["AAA", "BBB", "CCC"]).round(4)


def assert_same(read, expected=PRICES):
    assert list(read) == list(expected)
    assert read.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(read, expected)


@pytest.mark.parametrize(
    ("name", "assets"),
    [
        ("fields_cn.csv", ["fields_cn"]),
        ("fields_csmar_one.csv", ["600999"]),
        ("helper_columns.csv", ["AAA", "BBB"]),
        ("csmar_long.csv", ["600999", "600998"]),
        ("crsp_codes.csv", ["90001", "90002"]),
        ("crsp_ciz.csv", ["AAA", "BBB"]),
        ("metatrader4.csv", ["metatrader4"]),
        ("tradingview_pre1973.csv", ["tradingview_pre1973"]),
        ("date_in_three_columns.txt", ["date_in_three_columns"]),
        ("stata.dta", ["stata"]),
        ("bloomberg_blocks.csv", ["AAA US Equity", "BBB LN Equity"]),
        ("google_sheets_pairs.csv", ["google_sheets_pairs_1", "google_sheets_pairs_2"]),
    ],
)
def test_the_closes_are_read_and_nothing_else(name, assets):
    prices = sv.read_prices(FILES / name)
    assert list(prices) == assets
    assert prices.bfill().iloc[0].tolist() == [99.2, 40.47][: len(assets)]
    assert (prices.count() == 40).all()
    assert (prices.min() > 0).all()


def test_notes_under_a_header_are_no_name():
    assert sv.read_prices(FILES / "bundesbank.csv").iloc[0].to_dict() == {"BBEX3.D.XXX.EUR": 0.992}


def test_a_stray_cell_adds_nothing():
    assert sv.read_prices(FILES / "stray_cell.xlsx").shape == (30, 3)


@pytest.mark.filterwarnings("ignore:.*read as missing")
@pytest.mark.parametrize("name", ["crsp_codes.csv", "crsp_numeric_codes.csv"])
def test_crsp_codes_are_missing_returns(name):
    returns = sv.read_returns(FILES / name)
    assert returns.abs().max().max() < 0.1
    assert returns.loc["2023-01-03", "90001"] == -0.013105


def test_fields_in_an_unknown_language_give_themselves_away(tmp_path):
    close = PRICES["AAA"]
    opening = close.shift().bfill() * np.random.default_rng(1).normal(1, 0.002, 300)
    ends = np.maximum(opening, close) * 1.003, np.minimum(opening, close) * 0.997
    volume = np.random.default_rng(2).lognormal(13, 0.5, 300).astype(int)
    fields = dict(zip(["qa", "qb", "qc", "qd", "qe"], [opening, *ends, close, volume], strict=True))
    pd.DataFrame(fields).round(4).to_csv(tmp_path / "AAA.csv")
    with pytest.warns(sv.DataWarning, match="'qd' is read as the close"):
        assert_same(sv.read_prices(tmp_path / "AAA.csv"), PRICES[["AAA"]])
    assert list(sv.read_prices(tmp_path / "AAA.csv", columns_are_assets=True)) == list(fields)


def test_a_bid_and_an_ask_do_not_pass_for_assets_in_silence(tmp_path):
    pd.DataFrame({"qa": PRICES["AAA"] - 0.02, "qb": PRICES["AAA"]}).to_csv(tmp_path / "AAA.csv")
    with pytest.warns(sv.DataWarning, match="may be two fields of one asset"):
        sv.read_prices(tmp_path / "AAA.csv")


def test_unix_times_need_no_header(tmp_path):
    PRICES["AAA"].set_axis(DAYS.as_unit("ms").asi8).to_csv(tmp_path / "AAA.csv", header=False)
    assert_same(sv.read_prices(tmp_path / "AAA.csv"), PRICES[["AAA"]])


def test_an_empty_adjusted_close_hides_no_closes(tmp_path):
    failed = pd.DataFrame({"ZZZ": np.nan}, DAYS)
    pd.concat({"Adj Close": failed, "Close": PRICES}, axis=1).to_csv(tmp_path / "prices.csv")
    assert_same(sv.read_prices(tmp_path / "prices.csv"))


def write_xls(path):
    book = xlwt.Workbook()
    sheet, style = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for row, cells in enumerate([["Date", *PRICES], *PRICES.itertuples()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[style] * (column == 0))
    book.save(path)


@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        ("xls", write_xls),
        ("ods", PRICES.to_excel),
        ("dta", PRICES.to_stata),
        ("feather", PRICES.reset_index().to_feather),
    ],
)
def test_other_formats(tmp_path, suffix, write):
    write(tmp_path / f"prices.{suffix}")
    assert_same(sv.read_prices(tmp_path / f"prices.{suffix}"))


@pytest.mark.parametrize(
    "days",
    [
        ("3. März 2023", "4. Mai 2023", "5. Dez. 2023"),
        ("3 mars 2023", "4 mai 2023", "5 déc. 2023"),
        ("3 de marzo de 2023", "4 de mayo de 2023", "5 de diciembre de 2023"),
        ("03-mar-2023", "04-mag-2023", "05-dic-2023"),
        ("3 mrt 2023", "4 mei 2023", "5 dec 2023"),
    ],
)
def test_european_month_names(tmp_path, days):
    (tmp_path / "A.csv").write_text("Date;A\n" + "".join(f"{d};1,5\n" for d in days), "utf-8")
    read = sv.read_prices(tmp_path / "A.csv").index.strftime("%F").tolist()
    assert read == ["2023-03-03", "2023-05-04", "2023-12-05"]


@pytest.mark.parametrize(
    ("text", "option", "value", "expected"),
    [
        ("Date,A\n01/02/2021,1.5\n02/03/2021,1.6\n", "dayfirst", True, 1.5),
        ("Date,A\n2021x32,1.5\n2021x33,1.6\n", "date_format", "%Yx%j", 1.5),
        ("Date;A\n2021-01-04;1,500\n2021-01-05;1,600\n", "decimal", ",", 1.5),
        ("Date~A\n2021-01-04~1.5\n2021-01-05~1.6\n", "separator", "~", 1.5),
        (
            "Date,Ticker,Open,High\n2021-01-04,A,1.5,1.7\n2021-01-04,B,1.6,1.8\n",
            "field",
            "High",
            1.7,
        ),
        ("44200,1.5\n44201,1.6\n", "date_column", "1", 1.5),
        ("2021-01-04,1.5,9.1\n2021-01-05,1.6,8.2\n", "field", 3, 9.1),
    ],
)
def test_the_option_that_a_refusal_names_works(tmp_path, text, option, value, expected):
    (path := tmp_path / "A.csv").write_text(text)
    with pytest.raises(ValueError, match=f"{option}="):
        sv.read_prices(path)
    assert sv.read_prices(path, **{option: value}).iloc[0, 0] == expected


def test_the_named_asset_column_timezone_and_encoding_work(tmp_path):
    path, rows = tmp_path / "A.csv", PRICES.set_axis([0.5, 1.5, 2.5], axis=1).stack()
    rows.rename_axis(["Date", "Tenor"]).rename("Close").to_csv(path)
    with pytest.raises(ValueError, match="asset_column="):
        sv.read_prices(path)
    np.testing.assert_allclose(sv.read_prices(path, asset_column="Tenor"), PRICES)

    PRICES.tz_localize("Europe/Berlin").tz_convert("UTC").to_csv(path)
    with pytest.raises(ValueError, match="timezone="):
        sv.read_prices(path)
    assert_same(sv.read_prices(path, timezone="Europe/Berlin"))

    PRICES.add_prefix("Ž").to_csv(path, encoding="cp1250")
    with pytest.raises(ValueError, match="encoding="):
        sv.read_prices(path, encoding="utf-8")
    assert_same(sv.read_prices(path, encoding="cp1250"), PRICES.add_prefix("Ž"))


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = sv.read_prices(path).to_csv()
        except ValueError as error:
            result = str(error)
    return result, [str(warning.message) for warning in caught]


CELLS = ["1.5", "", "N/A", "oops", '"1,234.5"', "$12.5", " 3.5 ", "inf", "1e2", "1.5,7", "(2.5)"]
LINES = ["", "# note", "2023-13-45,1,2,3", "Total,1,2,3", "2023-01-03,1,2,3"]


@pytest.mark.parametrize("shape", ["wide", "very wide", "long"])
@pytest.mark.parametrize("fault", CELLS + LINES)
def test_the_fast_path_gives_the_slow_paths_results_and_errors(tmp_path, monkeypatch, shape, fault):
    prices = pd.concat([PRICES] * 10).set_axis(pd.bdate_range("2023", periods=3000, name="Date"))
    table = prices.rename_axis(columns="Ticker").stack().rename("Close")
    if shape == "very wide":
        prices = pd.concat([prices.add_suffix(str(copy)) for copy in range(8)], axis=1)[:1700]
    lines = (table if shape == "long" else prices).to_csv().splitlines()
    lines[1500] = fault if fault in LINES else re.sub("[^,]*$", "", lines[1500]) + fault
    (path := tmp_path / "prices.csv").write_text("\n".join(lines))
    monkeypatch.setattr(_bulk, "_FEW_BYTES", np.inf)
    slow = outcome(path)
    monkeypatch.setattr(_bulk, "_FEW_BYTES", 0)
    assert outcome(path) == slow
    if fault == "1.5":
        assert _bulk.text_sheet(path.read_bytes(), None, None).bulk is not None


def test_a_gap_does_not_shift_the_digits_of_a_column_that_is_a_slice():
    texts = pyarrow.array(["1", "22.5", "N/A", "44.5", "55.5", "66.5"])
    np.testing.assert_array_equal(_cast(texts.slice(1, 4))[1], [22.5, np.nan, 44.5, 55.5])


@pytest.mark.parametrize("name", ["pcthead", "total", "lower", "pandas", "holdings", "cash"])
def test_positions_files(name):
    prices = sv.read_prices(FILES / "prices_for_weights.csv")
    book = sv.read_book(FILES / f"weights_{name}.csv", prices)
    sizes = np.array([0.5, 0.3, 0.15 if name == "cash" else 0.2]) * (1e6 if book.currency else 1)
    assert book.values == pytest.approx(dict(zip(prices, sizes, strict=True)))
    assert bool(book.currency) == (name == "holdings")


def test_shares_are_valued_at_the_last_price():
    prices = sv.read_prices(FILES / "prices_for_weights.csv")
    shares = pd.read_csv(FILES / "weights_shares.csv", index_col=0)["Shares"]
    with pytest.raises(ValueError, match="give read_book the prices"):
        sv.read_book(FILES / "weights_shares.csv")
    book = sv.read_book(FILES / "weights_shares.csv", prices)
    assert book.values == pytest.approx((shares * prices.iloc[-1]).to_dict())


def test_an_unclear_positions_column_is_settled_by_field(tmp_path):
    (path := tmp_path / "book.csv").write_text("Ticker,Old,New\nAAA,0.5,0.4\nBBB,0.5,0.6\n")
    with pytest.raises(ValueError, match="field="):
        sv.read_book(path)
    assert sv.read_book(path, field="New").values == {"AAA": 0.4, "BBB": 0.6}
