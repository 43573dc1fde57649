import gzip
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import segvol as sv

DATE_FORMATS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%m/%d/%y",
    "%d.%m.%y",
    "%d-%b-%y",
    "%d %B %Y",
    "%b %d, %Y",
    "%A, %B %d, %Y",
    "%d%b%Y",
    "%Y-%m-%dT16:00:00-05:00",
    "%Y-%m-%d 00:00:00+09:00",
    "%m/%d/%Y 4:00 PM",
]


@st.composite
def price_tables(draw):
    names = draw(
        st.lists(
            st.sampled_from(["AAA", "LOW", "NA", "BRK.B", "0700", "Nestlé", "a b"]),
            min_size=1,
            max_size=4,
            unique=True,
        )
    )
    days = pd.bdate_range(
        draw(st.dates(pd.Timestamp("1990").date(), pd.Timestamp("2020").date())), periods=25
    )
    values = np.random.default_rng(draw(st.integers(0, 999))).lognormal(5, 2, (25, len(names)))
    return pd.DataFrame(values.round(4), days.rename("Date"), names)


def assert_same(read, prices):
    assert list(read) == list(prices)
    assert read.index.tolist() == prices.index.tolist()
    np.testing.assert_allclose(read, prices, rtol=1e-12)


def lengthen(prices):
    return (
        prices.reset_index().melt("Date", var_name="Symbol", value_name="Close").set_index("Date")
    )


@pytest.mark.filterwarnings("ignore:.*names are read as")
@settings(max_examples=250)
@given(
    prices=price_tables(),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", ",,"]),
    date_format=st.sampled_from(DATE_FORMATS),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    title=st.sampled_from(["", "Closing prices, as of 2021\n\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    long=st.booleans(),
    newest_first=st.booleans(),
    packed=st.booleans(),
)
def test_any_text_layout_reads_back_equal(
    prices, marks, date_format, encoding, title, newline, long, newest_first, packed
):
    table = prices[::-1] if newest_first else prices
    table = lengthen(table) if long else table
    text = table.to_csv(
        sep=marks[0], decimal=marks[1], date_format=date_format, lineterminator=newline
    )
    data = (title + text).encode(encoding)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices.csv")
        path.write_bytes(gzip.compress(data) if packed else data)
        assert_same(sv.read_prices(path), prices)


@given(
    price_tables(),
    st.sampled_from(["xlsx", "parquet"]),
    st.sampled_from(["wide", "long", "fields"]),
)
def test_workbooks_and_parquet_read_back_equal(prices, suffix, layout):
    fields = pd.concat({"Open": prices + 1, "Close": prices}, axis=1)
    table = {"wide": prices, "long": lengthen(prices), "fields": fields}[layout]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"prices.{suffix}")
        (table.to_excel if suffix == "xlsx" else table.to_parquet)(path)
        assert_same(sv.read_prices(path), prices)


@given(price_tables())
def test_a_folder_with_a_file_for_each_ticker_reads_back_equal(prices):
    with tempfile.TemporaryDirectory() as folder:
        for name, series in prices.items():
            series.rename("CLOSE").to_csv(Path(folder, f"{name}.csv.gz"))
        assert_same(sv.read_prices(folder)[list(prices)], prices)


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, reader=sv.read_prices, **options):
        (tmp_path / "A.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return reader(tmp_path / "A.csv", **options)

    return write_and_read


@pytest.mark.parametrize(
    "text",
    [
        "Date,A\n,USD\n2021-01-14,1234.5\n2021-01-15,1300",
        "sep=;\nDatum;A\n14. Jan. 2021;1 234,50 €\n15. Jan. 2021;1 300 €\nQuelle: Börse",
        "date;A\n14 janv. 2021;1'234.5\n15 janv. 2021;1'300",
        "Date,A\n44210,1234.5\n44211,1300",
        "timestamp,close\n1610582400,1234.5\n1610668800,1300",
        "2021-01-14,1234.5\n2021-01-15,1300",
        '"A"\n"2021-01-14" 1234.5\n"2021-01-15" 1300',
        ",Date,A\n0,2021-01-14,1234.5\n1,2021-01-15,1300",
        "Date,A.Open,A.Adjusted,A.Close\n2021-01-14,1,1234.5,2\n2021-01-15,1,1300,2",
        "Ticker,A,A\nPrice,Open,Close\nDate,,\n2021-01-14,1,1234.5\n2021-01-15,1,1300",
        "date,ric,field,value\n2021-01-14,A,Open,1\n2021-01-14,A,Close,1234.5\n2021-01-15,A,Close,1300",
        "Name,2021-01-14,2021-01-15,2021-01-18\nA,1234.5,1300,",
        "Date,A\n2021-01-14,1234.5\nDate,A\n2021-01-14,1234.5\n2021-01-15,１３００",
        "<TICKER>,<PER>,<DATE>,<TIME>,<CLOSE>\nA,D,20210114,000000,1234.5\nA,D,20210115,000000,1300",
    ],
)
def test_other_spellings_of_the_same_two_prices(read, text):
    days = pd.to_datetime(["2021-01-14", "2021-01-15"])
    assert_same(read(text), pd.DataFrame({"A": [1234.5, 1300]}, days))


def test_each_asset_may_have_its_own_dates(read):
    text = "X,,,Y,\nDate,PX_LAST,,Date,PX_LAST\n2021-01-14,1.5,,2021-01-15,2.5\n2021-01-15,1.6,,,"
    assert read(text).fillna(0).to_dict("list") == {"X": [1.5, 1.6], "Y": [0, 2.5]}


def test_midnights_written_in_utc_need_their_zone(read):
    days = pd.bdate_range("2021-01-04", periods=10, tz="Europe/Berlin")
    text = pd.Series(np.arange(10) + 1.5, days.tz_convert("UTC"), name="A").to_csv()
    with pytest.raises(ValueError, match="timezone="):
        read(text)
    assert read(text, timezone="Europe/Berlin").index.tolist() == days.tz_localize(None).tolist()


def test_codes_for_missing_returns_are_missing(read):
    text = "Date,A,B\n20210114,-99.99,0.5\n20210115,-1.5,-999"
    assert read(text, sv.read_returns, percent=True).fillna(9).to_numpy().tolist() == [
        [9, 0.005],
        [-0.015, 9],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("Date,A\n", "no rows of numbers"),
        ("A,B\n1.5,2.5\n1.6,2.6", "no column of dates"),
        ("<html><body>Too many requests</body></html>", "web page"),
        ("Date;A\n2021-01-14;1.234\n2021-01-15;1.250", "ambiguous.*decimal="),
        ("Date,A\n2021-01-14,1.5\n2021-01-15,1.6x", "line 3 has '1.6x' for 'A'"),
        ("Date,A\n2021-01-14,1.5\n2021-02-30,1.6", "line 3 has '2021-02-30'"),
        ("Date,A\n2021-01-14,1.5\noops,1.6\n2021-01-18,1.7", "line 3 has 'oops'"),
        ("Date,A\n13/01/2021,1.5\n01/14/2021,1.6", "not a date written like the others"),
        ("Date,A\n2021-01-14,1.5\n2021-01-14,1.6", "two values on the repeated date 2021-01-14"),
        ("Date,A\n2021-01-14,999.5\n2021-01-15,1,001.5", "line 3 has 3 cells"),
        ("Date,A,A\n2021-01-14,1.5,2.5\n2021-01-15,1.6,2.5", "more than one column is named 'A'"),
        ("Date,Open,High,Low\n2021-01-14,1.5,2.5,1\n2021-01-15,1.6,2.5,1", "field="),
        ('Date,A,B\n2021-01-13,1.5,2\n2021-01-14,1.5,"x\n2021-01-15,1.6,y', "quotation mark"),
        (gzip.compress(b"Date,A\n2021-01-14,1.5\n" * 99, mtime=0)[:-20], "damaged or cut short"),
    ],
)
def test_a_faulty_file_is_refused_by_name_with_the_cause(read, text, message):
    with pytest.raises(ValueError, match=f"A.csv: .*{message}"):
        read(text)


def test_files_for_different_years_are_joined(tmp_path):
    for year in (2021, 2020):
        (tmp_path / f"{year}.csv").write_text(f"Date,A\n{year}-06-14,{year}.5\n")
    assert sv.read_prices([tmp_path / "2021.csv", tmp_path / "2020.csv"])["A"].tolist() == [
        2020.5,
        2021.5,
    ]


def test_the_size_limit_applies_to_what_a_file_unpacks_to(read, tmp_path, monkeypatch):
    monkeypatch.setenv("SEGVOL_MAX_FILE_MB", "1")
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("big.csv", b"0" * 2**21)
    for data in (gzip.compress(b"0" * 2**21), (tmp_path / "big.zip").read_bytes(), b"0" * 2**21):
        with pytest.raises(ValueError, match=r"GB of memory.*SEGVOL_MAX_FILE_MB"):
            read(data)
