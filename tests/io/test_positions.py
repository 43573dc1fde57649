"""Files of positions. Every last price in prices.csv is 100."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import segvol as sv
from segvol.exceptions import PositionWarning, ReadingWarning

FILES = Path(__file__).parent / "faults"
PRICES = pd.read_csv(FILES / "prices.csv", index_col=0, parse_dates=True)
BROKERS = dict(
    part.split("\n", 1)
    for part in (FILES.parent / "broker_layouts.txt").read_text("utf-8").split("=== ")[1:]
)
SHORT, TWO = {"AAA": 1000, "BBB": -600}, {"AAA": 1000, "BBB": 500}
RIGHT = {
    "short_word": SHORT,
    "short_word_c": SHORT,
    "short_columns": SHORT,
    "short_quantity": SHORT,
    "currency_local": {"AAA": 1000, "BBB": 1050},
    "currency_mixed": {"AAA": 1000, "BBB": 1050},
    "nameless_cash": TWO,
    "dutch": TWO,
    "summed_lots": {"AAA": 1000},
    "cash_kept": {"AAA": 1000},
    "percent_cells": {"AAA": 0.6, "BBB": 0.4},
    "preamble_c": {"AAA": 0.6, "BBB": 0.4},
    "percent_unmarked": {"AAA": 0.3, "BBB": 0.2, "CCC": -0.5},
    "wrong_column": {"AAA": 5000, "BBB": -3000},
    "wrong_column_c": {"AAA": 0.9, "BBB": 0.1},
    "futures": {"AAA": 1000, "FUT": 25_000},
    "summed_dates": {"AAA": 1010, "BBB": 490},
    "scale": {"AAA": 120_000, "BBB": 45_000},
    "preamble": {"AAA": 6000, "BBB": 4000},
    "long_footnote": {"AAA": 600, "BBB": 400},
    "sections": {"AAA": 1000, "BBB": -500},
    "accounts": {"AAA": 1200, "BBB": 500},
    "nameless_total": {"AAA": 0.7, "BBB": 0.3},
    "subtotals": {"AAA": 1000, "BBB": 500, "CCC": 200},
    "spelling": {"BRK-B": 1000, "AAA": 500},
    "encoding": {"ŻUBR": 100, "ŁĄKA": 50},
    "encoding_b": {"甲乙股份": 100, "丙丁银行": 50},
}
RATES = pd.DataFrame({"USDHKD": 7.8, "USDCAD": 1.35, "EURUSD": 1.25, "GBPUSD": 1.5}, PRICES.index)


@pytest.fixture
def read(tmp_path):
    def reader(text, prices=PRICES, function=sv.read_book, **options):
        (path := tmp_path / "book.csv").write_text(text, "utf-8")
        return function(path, prices, **options)

    return reader


@pytest.mark.filterwarnings("error::segvol.exceptions.PositionWarning")
@pytest.mark.parametrize("name", RIGHT)
def test_a_stand_in_has_its_right_reading(name):
    [path] = FILES.glob(f"{name}.*")
    assert sv.read_book(path, PRICES).values == pytest.approx(RIGHT[name])


@pytest.mark.parametrize("prices", [PRICES, None], ids=["priced", "alone"])
@pytest.mark.parametrize("title", BROKERS)
def test_a_brokers_export_is_read_without_options(read, title, prices):
    right, other = dict(TWO), title.partition(": ")[2].split()
    if other == ["weights"]:
        right = {"AAA": 0.666, "BBB": 0.333}
    elif other:
        right[other[0]] = float(other[1])
    with warnings.catch_warnings():
        warnings.simplefilter("error", PositionWarning)
        values = read(BROKERS[title], prices).values
    assert {name.removesuffix(" UW"): size for name, size in values.items()} == pytest.approx(right)


@pytest.mark.parametrize(
    ("name", "words", "remedy", "right"),
    [
        ("currency_mixed_b", "currency=", {"currency": "USD", "rates": RATES}, [1000] * 3),
        ("summed_put", r"option on 'AAA'.*leave_out=\[3\]", {"leave_out": [3]}, [1000, 500]),
        ("summed_namesakes", "differ in 'Name'.*leave_out=", {"leave_out": 3}, [1000, 500]),
        ("summed_namesakes", "add_repeated", {"add_repeated": True}, [1300, 500]),
        ("summed_namesakes", "asset_column", {"asset_column": "Name"}, [1000, 300, 500]),
        ("thousands_point", "decimal=", {"decimal": ","}, [1500, 250, 12_000]),
        ("price_only", "field=", {"field": "Price"}, [101.5, 55]),
    ],
)
def test_a_refusal_names_a_remedy_that_works(name, words, remedy, right):
    [path] = FILES.glob(f"{name}.*")
    with pytest.raises(ValueError, match=words):
        sv.read_book(path, PRICES)
    assert list(sv.read_book(path, PRICES, **remedy).values.values()) == pytest.approx(right)


@pytest.mark.parametrize(
    ("text", "words", "remedy", "right"),
    [
        (
            "Ticker,KZ,Value\nAAA,K,1000\nBBB,V,600",
            "'KZ'.*side_column=",
            {"side_column": "KZ", "short": "V"},
            SHORT,
        ),
        (
            "Ticker,Stance,Value\nAAA,Up,400\nBBB,Down,600\nAAA,Up,600",
            "'Stance'.*ignore=",
            {"ignore": "Stance"},
            {"AAA": 1000, "BBB": 600},
        ),
        ("Ticker,Side,Value\nAAA,Long,1000\nBBB,Lent,600", "short=", {"short": ["Lent"]}, SHORT),
        ("Ticker,Side,Value\nAAA,Long,1000\nBBB,Long,-600", "clash", {"ignore": "Side"}, SHORT),
        ("Ticker,Value A,Value B\nAAA,1000,1\nBBB,500,2", "field=", {"field": "Value A"}, TWO),
        ("Ticker,Value,Unit\nAAA,1000,ones\nBBB,500,thousands", "unit", {"ignore": "Unit"}, TWO),
        (
            "Date,Ticker,Value\n2024-01-05,AAA,400\n2024-01-08,BBB,500\n2024-01-09,AAA,600",
            "as_of=.*ignore='Date'",
            {"ignore": "Date"},
            TWO,
        ),
        (
            "Ticker,Value\nAAA,1000\nAAA,600\nAAA,400\nBBB,500",
            "sum of its others",
            {"leave_out": [3, 4]},
            TWO,
        ),
        (
            "Ticker,Value\nAAA,1000\nBBB,500\n\nTicker,Name,Quantity\nAAA,Alpha,10",
            r"header_line= to one of \[1, 5\]",
            {"header_line": 1},
            TWO,
        ),
        ("Ticker,Shares\nAAA,10\nB1,5", "names=", {"names": {"B1": "BBB"}}, TWO),
    ],
)
def test_what_could_change_a_sign_or_a_size_is_asked_about(read, text, words, remedy, right):
    with pytest.raises(ValueError, match=words):
        read(text)
    assert read(text, **remedy).values == pytest.approx(right)


def test_a_basis_point_in_the_label_is_no_unit(read):
    assert read("Ticker,DV01 (USD/bp)\nAAA,8500").sensitivities == {"AAA": -850_000}
    assert read("Ticker,Side,DV01\nAAA,Short,85\nBBB,Long,1").sensitivities["AAA"] == 8500


def test_a_multiplier_counts_beside_a_quantity(read):
    assert read("Ticker,Quantity,Multiplier\nFUT,2,50\nAAA,3,").values == {"FUT": 1e4, "AAA": 300}


def test_agreement_chooses_among_columns(read):
    text = "Ticker,Qty,Price,Value 1,Value 2\nAAA,10,100,900,1000\nBBB,5,100,450,500"
    assert read(text).values == TWO


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "Ticker,Qty,Price,Value\nAAA,10,100,1000\nBBB,50,100,500",
            "not quantity times price.*BBB",
        ),
        ("Ticker,Value\nAAA,1000\nBBB,500\nTotal,1900", "total on line 4 is 1,900"),
        ("Ticker,Value,Weight\nAAA,1000,0.5\nBBB,1000,0.5\nCCC,500,0.01", "CCC.*own weights"),
        ("Ticker,Qty,Price\nAAA,10,25", "far from the history's"),
        ("Ticker,Value\nAAA,1000\nZZZ,5", "ZZZ.*not among the prices"),
    ],
)
def test_a_disagreement_is_told(read, text, words):
    with pytest.warns(PositionWarning, match=words):
        read(text)


def test_an_old_last_price_is_named(read):
    with pytest.warns(PositionWarning, match="old: 'AAA' on 2024-01-12"):
        read("Ticker,Shares\nAAA,10", PRICES.assign(AAA=PRICES["AAA"][:"2024-01-12"]))


def test_a_history_in_pence_is_told_from_the_files_pounds(read):
    with pytest.warns(ReadingWarning, match="hundredths"):
        assert read("Ticker,Shares,Price\nAAA,10,1.02").values == pytest.approx({"AAA": 10})


def test_as_of_picks_the_rows_and_the_prices(read):
    text = "Date,Ticker,Shares\n2024-01-10,AAA,10\n2024-01-17,AAA,20"
    right = 10 * PRICES.loc["2024-01-12", "AAA"]
    assert read(text, as_of="2024-01-13").values == pytest.approx({"AAA": right})


def test_desks_come_in_one_currency_with_their_quotes_and_cash(read):
    text = "Desk,Ticker,Ccy,Shares\nUS,AAA,USD,10\nUS,Cash,USD,250\nUK,BBB,GBp,500\nUK,CCC,EUR,-2"
    books = read(text, function=sv.read_books, currency="EUR", rates=RATES)
    assert books["US"].values == pytest.approx({"AAA": 1000 / 1.25, "USD": 250 / 1.25})
    assert books["UK"].values == pytest.approx({"BBB": 500 * 1.5 / 1.25, "CCC": -200})
    assert sum(books.values()).quoted_in == {"AAA": "USD", "BBB": "GBp"}


def test_the_titles_of_repeated_tables_are_accounts():
    books = sv.read_books(FILES / "accounts.csv", PRICES)
    assert {name: book.values for name, book in books.items()} == {
        "Account one": {"AAA": 1000},
        "Account two": {"AAA": 200, "BBB": 500},
    }


def test_decimal_commas_in_the_first_column_do_not_pass_for_separators(read):
    text = "Cost Basis;MV;Ticker\n42475,0;1000,0;AAA\n44900,5;500,0;BBB"
    assert read(text).values == TWO


def test_a_desk_is_one_desk_in_any_case(read):
    books = read("Desk,Ticker,Value\nRates,AAA,1000\nRATES.,BBB,500", function=sv.read_books)
    assert {name: book.values for name, book in books.items()} == {"Rates": TWO}


def test_a_name_in_bold_is_no_money_fund(read):
    with pytest.warns(PositionWarning, match="ZZZ.*not among the prices"):
        book = read("Ticker,Value\nAAA,1000\n**ZZZ**,500\nSPAXX**,70")
    assert book.values == {"AAA": 1000, "**ZZZ**": 500}


def test_a_section_of_shorts_is_short_and_its_subtotal_no_asset(read):
    text = "Ticker,Value\nLongs,\nAAA,400\nCCC,600\nEquities,1000\nShort positions,\nBBB,600"
    assert read(text).values == {"AAA": 400, "CCC": 600, "BBB": -600}


@settings(max_examples=60)
@given(st.integers(0, 2**32 - 1))
def test_a_book_in_a_random_layout_comes_back_or_is_refused(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    names = rng.choice(list(PRICES)[:6], rng.integers(2, 7), replace=False)
    shares = pd.Series(rng.integers(1, 900, len(names)) * rng.choice([1, 1, -1], len(names)), names)
    lots = pd.concat([shares - shares // 3, (shares // 3)[:1]]) if rng.random() < 0.3 else shares
    right = 100.0 * lots.groupby(level=0).sum()
    table = pd.DataFrame({rng.choice(["Ticker", "Symbol", "Instrument"]): lots.index})
    sizes, side = lots.to_numpy(), rng.choice(["", "", "L|S", "Long|Short", "Buy|Sell", "K|V"])
    if side:
        table[rng.choice(["Side", "Type", "Code 2"])] = np.array(side.split("|"))[1 * (sizes < 0)]
        sizes = np.abs(sizes)
    offered = {
        rng.choice(["Market Value", "Value (USD)", "MV"]): 100.0 * sizes,
        rng.choice(["Quantity", "Shares"]): sizes,
        "Last Price": 100.0,
        "Cost Basis": 87.5 * sizes,
        "Exposure Limit": 250_000,
        "Benchmark Weight": 0.1,
        "Sector": np.where(table.iloc[:, 0] < "C", "Energy", "Banks"),
        "Currency": "USD",
    }
    needed = list(offered)[rng.integers(2)]
    table = table.assign(**{k: v for k, v in offered.items() if k == needed or rng.random() < 0.5})
    if rng.random() < 0.4:
        table.loc[len(table)] = ["Total", *[np.nan] * (table.shape[1] - 1)]
        table.loc[len(table) - 1, needed] = table[needed].sum()
    separator = rng.choice([",", ";", "\t"])
    text = table[rng.permutation(table.columns)].to_csv(
        index=False, sep=separator, decimal="," if separator == ";" else "."
    )
    above = rng.choice(["", "Holdings report\n\n", f"Fund{separator}Example\nNAV{separator}12\n\n"])
    path = tmp_path_factory.mktemp("layout") / "book.csv"
    path.write_text(above + text + rng.choice(["", "\nPrices are indicative.\n"]))
    try:
        book = sv.read_book(path, PRICES)
    except ValueError as error:
        assert side == "K|V", f"{error}\n{path.read_text()}"
    else:
        assert book.values == pytest.approx(right.to_dict()), path.read_text()


def test_a_name_on_two_desks_is_told_apart_from_one_that_a_desk_repeats(tmp_path):
    shared = [f"{desk},T{n},{n + 1}" for desk in ("North", "South") for n in range(23)]
    path = tmp_path / "firm.csv"
    path.write_text("\n".join(["Desk,Ticker,Value (USD)", *shared, "South,B,700", "South,B,40"]))
    with pytest.warns(UserWarning) as told:
        books = sv.read_books(path)
    text = " ".join(str(warning.message) for warning in told)
    assert "the rows of ['B'] are added up" in text
    assert "'T19'] and 3 more are on several desks" in text
    assert (books["South"].values["B"], books["North"].values["T4"]) == (740, 5)
