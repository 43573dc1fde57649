"""Sizes become money in one place, and are checked against what else is known."""

import json
import warnings
from datetime import date

import numpy as np
import pandas as pd
import pytest

import segvol as sv
from segvol.exceptions import PositionWarning

DAYS = pd.bdate_range("2019-11-01", "2019-12-31")
# UK is in pence and UKP in pounds, CORN in cents, and GOV in percent of par. USD is a fund.
LAST = {"AAA": 50, "BBB": 40, "JP": 4400, "UK": 200, "UKP": 2, "DE": 100, "GOV": 98.5}
LAST |= {"FUT": 4000, "CORN": 500, "USD": 80, "AGG": 110}
PRICES = pd.DataFrame(LAST, DAYS, dtype=float)
RATES = pd.DataFrame(
    {"USDJPY": 110, "GBPUSD": 1.3, "EURUSD": 1.12, "USDSEK": 10, "USDKWD": 0.25, "USDCNY": 8}, DAYS
)


@pytest.fixture
def read(tmp_path):
    def reader(text, prices=PRICES, **options):
        (path := tmp_path / "book.csv").write_text(text.replace("|", "\n"), "utf-8")
        return sv.read_book(path, prices, **{"currency": "USD", "rates": RATES} | options)

    return reader


@pytest.mark.filterwarnings("error::segvol.exceptions.PositionWarning")
@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("Ticker,Shares,Currency|UK,100,GBp|CORN,10,USX", {"UK": 260, "CORN": 50}),
        ("Ticker,Shares,Currency|AAA,100,KWF|BBB,10,RMB", {"AAA": 20, "BBB": 50}),
        ("Ticker,Value,Currency|UK,1000,GBX|DE,100,Euro", {"UK": 13, "DE": 112}),
        ("Ticker,Shares,Price (cents)|CORN,2,500", {"CORN": 10}),
        ("Ticker,Shares,Price,Currency|UKP,100,200,GBp|UK,10,2,GBp", {"UKP": 260, "UK": 26}),
        ("Ticker,Shares,Price,Value,Currency|UK,100,200,200,GBp", {"UK": 260}),
        ("Ticker,Shares,Price,Value,Currency|UK,100,200,20000,GBp", {"UK": 260}),
        ("Ticker,Shares,Price,Currency|JP,100,40,JPY", {"JP": 4000}),
        (
            "Kortnamn,Volym,Marknadsvärde,Valuta,Land,Typ|AAA,10,500,USD,US,STOCK|"
            "JP,100,4000,JPY,JP,STOCK|DE,,700,EUR,DE,FUND",
            {"AAA": 500, "JP": 4000, "DE": 700},
        ),
        (
            "Ticker,Type,Quantity,Price|GOV,Bond,30000,98.5|AAA,Stock,1,50",
            {"GOV": 29550, "AAA": 50},
        ),
        ("Ticker,Face|GOV,10000", {"GOV": 9850}),
        ("Ticker,Crncy,Value|JP,JPY,4400|AAA,USD,5", {"JP": 40, "AAA": 5}),
        ("Ticker,FX,Value|JP,JPY,4400", {"JP": 40}),
        ("Ticker,Region,Value|JP,JPY,4400|DE,EUR,100|AAA,USD,5", {"JP": 40, "DE": 112, "AAA": 5}),
        ("Ticker,Shares,Price|JP,1,JPY 4400|AAA,1,USD 50", {"JP": 40, "AAA": 50}),
        (
            "Ticker,Quantity|Equities - JPY|JP,1|Euro Bonds (EUR)|GOV,1000",
            {"JP": 40, "GOV": 1103.2},
        ),
        ("Ticker,Value|Japanese Yen|JP,4400|Euro|DE,100", {"JP": 40, "DE": 112}),
        ("Currency,JPY|Ticker,Value|JP,4400", {"JP": 40}),
        ("Ticker,Value|DE,100|AAA,50|All values in EUR", {"DE": 112, "AAA": 56}),
        (
            "Ticker,Type,Side,Ccy,Quantity,Value|AAA,Stock,Long,USD,1,50|"
            "SEK,Cash,Short,SEK,70,70|Fund X,Money Market,Long,EUR,10,1000",
            {"AAA": 50, "SEK": -7, "EUR": 1120},
        ),
        ("Ticker,Value|JPY|JP,4400|USD|AAA,5", {"JP": 40, "AAA": 5}),
        (
            "Currency: JPY|Ticker,Value|Stocks|JP,4400||Currency:,USD|Ticker,Value|AAA,5",
            {"JP": 40, "AAA": 5},
        ),
        ("Values in EUR|Ticker,Ccy,Value|JP,JPY,100|AAA,USD,50", {"JP": 112, "AAA": 56}),
        ("Ticker,Type,Quantity,Contract Size|GOV,Bond Future,2,100000", {"GOV": 197_000}),
        ("Ticker,Type,Quantity,Contract Size|GOV,Bond Future,2,1000", {"GOV": 197_000}),
        ("Ticker,Type,Contracts,Contract Size|GOV,Bond Future,2,100000", {"GOV": 2000}),
        ("Ticker,Type,Quantity|GOV,Bond Forward,200000", {"GOV": 197_000}),
        (
            "Ticker,Type,Ccy,Side,Quantity,Notional,Market Value|AAA,Stock,USD,Buy,1,50,50|"
            "EUR,FX Forward,EUR,Sell,1e6,1e6,1200|SEK,Forward,SEK,Buy,,1e6,0",
            {"AAA": 50, "EUR": -1_120_000, "SEK": 100_000},
        ),
        (
            "Ticker,Type,Quantity,Multiplier|AAA,Stock,1,1|EUR,Currency Future,2,125000",
            {"AAA": 50, "EUR": 280_000},
        ),
        ("Ticker,Ccy,Quantity,Value|AAA,USD,1,50|EUR,EUR,100,112", {"AAA": 50, "EUR": 112}),
        ("Ticker,Ccy,Value|UK,GBp,1000|UKP,GBp,3000|Total,,40", {"UK": 13, "UKP": 39}),
        (
            "Open Positions,Header,Asset Category,Currency,Symbol,Quantity,Value|"
            "Open Positions,Data,Stocks,USD,AAA,1,50|"
            "Forex Balances,Header,Asset Category,Currency,Description,Quantity,Value in USD,Code|"
            "Forex Balances,Data,Forex,USD,SEK,5000,500,|Forex Balances,Data,Forex,USD,USD,7,7,|"
            "Forex Balances,Data,Total,,,,507,",
            {"AAA": 50, "SEK": 500},
        ),
        ("Ticker,Quantity|Bonds,|GOV,10000|Stocks,|AAA,10", {"GOV": 9850, "AAA": 500}),
        ("Ticker,Type,Quantity|AGG,Bond ETF,100", {"AGG": 11000}),
        ("Ticker,Type,Quantity,Price,Value|GOV,Bond,10000,98.5,9950", {"GOV": 9950}),
        (
            "Ticker,Class,Shares,Market Value,Notional|AAA,Equity,2,100,100|FUT,Futures,5,,1e6",
            {"AAA": 100, "FUT": 1e6},
        ),
        ("Ticker,Type,Quantity,Multiplier,Value|FUT,Future,-2,50,1234", {"FUT": -400_000}),
        ("Ticker,Contracts,Multiplier,Price,Notional|CORN,2,5000,500,50000", {"CORN": 100}),
        ("Ticker,Contracts,Multiplier,Notional,Currency|CORN,2,5000,50000,USX", {"CORN": 100}),
        ("Ticker,Type,Quantity,Price|USD,Cash,10,80|AAA,Margin,1,50", {"USD": 800, "AAA": 50}),
        ("Ticker,Quantity,Value,Currency|SEK,1000,,SEK|AAA,1,50,USD", {"SEK": 100, "AAA": 50}),
        ("Ticker,Value,Currency|JP,440000,JPY|AAA,500,USD|Total,4500,", {"JP": 4000, "AAA": 500}),
        (
            "Ticker,Value|AAA,227.3287|BBB,4034.9691|Total,4262.30",
            {"AAA": 227.3287, "BBB": 4034.9691},
        ),
        (
            "Ticker,Quantity,Value|AAA,30,1500|03/02/2015,20,1000|--,10,500|BBB,1,40",
            {"AAA": 1500, "BBB": 40},
        ),
        (
            "Quantity,Name,Symbol,Value|,Cash,,30|,Giro,,12|,Savings,,18|,ETF,,140|"
            "2,Alpha,AAA,100|1,Beta,BBB,40|,Shares,,100|1,Delta,DE,100|,Total,,270",
            {"AAA": 100, "BBB": 40, "DE": 100},
        ),
        (
            "EffectiveDate,Ticker,Value|27-Jan-21,AAA,9|27-Jan-21,BBB,8|"
            "28-Jan-21,AAA,7|28-Jan-21,BBB,6",
            {"AAA": 7, "BBB": 6},
        ),
    ],
)
def test_a_size_is_valued_in_its_own_unit(read, text, right):
    book = read(text)
    assert book.values | book.sensitivities == pytest.approx(right, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "words", "remedy", "right"),
    [
        ("Ticker,Shares,Ccy|AAA,10,XYZ", "not a known currency", {"ignore": "Ccy"}, 500),
        ("Ticker,Shares,Ccy|AAA,10,CHf", "not a known currency", {"ignore": "Ccy"}, 500),
        ("Ticker,Value,Ccy,FX|JP,440,JPY,EUR", "in EUR by 'FX'", {"ignore": "FX"}, 4),
        ("Ticker,Value|AAA,130|BBB,125|Total,25500", "factor of 100", {"leave_out": 4}, 130),
        ("Ticker,Type,Quantity|AAA,Widget,2", "'widget'", {"instruments": {"AAA": "share"}}, 100),
        ("Ticker,Type,Value|AAA,Swaption,2", "'swaption'", {"ignore": "Type"}, 2),
        (
            "Ticker,Class,Quantity|GOV,Fixed Income,200",
            "may be a bond",
            {"instruments": {"Fixed Income": "bond"}},
            197,
        ),
        (
            "Ticker,Type,Quantity|AGG,Bond,7",
            "may be a bond",
            {"instruments": {"AGG": "share"}},
            770,
        ),
        ("Ticker,Shares,Value|AAA,100,500000", "factor of 100", {"field": "Shares"}, 5000),
        ("Ticker,Shares,Value|AAA,100,5", "factor of 0.001", {"ignore": "Shares"}, 5),
        ("Ticker,Shares,Price|JP,100,40", "in JPY", {"quoted_in": {"JP": "JPY"}}, 4000),
        ("Ticker,Shares,Value|JP,100,4000", "in JPY", {"quoted_in": {"JP": "JPY"}}, 4000),
        ("Ticker,Shares,Price,Ccy|BBB,1,4400,JPY", "in USD", {"quoted_in": {"BBB": "USD"}}, 40),
        ("Ticker,Shares,Value (USD),Ccy|JP,1,4400,JPY", "one currency", {"field": "Shares"}, 40),
        (
            "Ticker,Qty,Multiplier,Type,Value|AAA,2,10,Stock,100",
            "multiplier",
            {"field": "Qty"},
            1000,
        ),
        (
            "Ticker,Market Value,Notional|FUT,1500,4e5",
            "as a future has",
            {"instruments": {"FUT": "future"}},
            4e5,
        ),
        ("Ticker,Value,Ccy|JP,4400,JPY|AAA,5,USD|Total,4405,", "as they", {"leave_out": 4}, 40),
        (
            "Ticker,Value,Ccy,Weight|UK,10,GBp,50|AAA,13,USD,50",
            "hundred",
            {"ignore": "Weight"},
            0.13,
        ),
    ],
)
def test_a_doubtful_unit_is_refused_with_a_remedy_that_works(read, text, words, remedy, right):
    with pytest.raises(ValueError, match=words):
        read(text)
    assert next(iter(read(text, **remedy).values.values())) == pytest.approx(right)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Ticker,Type,Quantity,Multiplier|GOV,Future,2,100000", "may be a face amount"),
        ("Ticker,Contracts,Multiplier|GOV,2,100000", "may be a face amount"),
        ("Ticker,Ccy,Quantity,Value|AAA,USD,1,50|EUR,EUR,1e6,1e4", "quantity is 1,000,000 EUR"),
        ("Ticker,Type,Value|AAA,Stock,50|EUR,FX Forward,1200", "only its profit"),
        ("Ticker,Value|Stocks - JPY|JP,4400|Others|AAA,5", "currency of line 5"),
        ("Account,Ticker,Value|JPY,JP,4400|USD,AAA,5", "named after currencies"),
        ("Asia Growth Fund (JPY)|Ticker,Value|JP,4400", "names JPY"),
        ("Ticker,Type,Quantity|FUT,Future,2", "Multiplier or Notional"),
        ("Ticker,Quantity,Price|AAA191220C50,2,1.5", "Multiplier or Notional"),
        ("Ticker,Type,Quantity,Value|FUT,Future,2,0", "not its notional"),
        ("Ticker,Contracts,Multiplier,Notional|CORN,2,5000,700000", "notional 700,000"),
        ("Date,AAA,BBB|2019-01-02,5.5,6|2019-01-03,5.6,7|2019-01-04,5.7,8", "file of prices"),
    ],
)
def test_what_cannot_be_valued_is_refused(read, text, words):
    with pytest.raises(ValueError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "rates", "words"),
    [
        ("Ticker,Shares,Value|AAA,100,15000", RATES, "history's last price: 'AAA' 15,000"),
        ("Ticker,Value,Ccy|JP,440000,JPY|AAA,500,USD|Total,9500,", RATES, "add up to 4,500"),
        ("Ticker,Value,Ccy|DE,1,EUR", RATES[:"2019-11-12"], "old.*'EURUSD' on 2019-11-12"),
        ("Ticker,Value,Ccy,FX Rate to USD|DE,1,EUR,0.8", RATES, "0.8 against 1.12"),
        ("Ticker,Value,Ccy|DE,1,EUR", RATES.mul(1 + (DAYS[-1] == DAYS), axis=0), "2.24 against"),
    ],
)
def test_another_disagreement_is_a_doubt(read, text, rates, words):
    with pytest.warns(PositionWarning, match=words):
        read(text, rates=rates)


@pytest.mark.parametrize(
    "text",
    [
        "Product,Symbol/ISIN,Amount,Closing,Local value,,Value in USD|"
        "Uk,UK,10,200,GBX,2000,26|De,DE,10,100,EUR,1000,1120",
        "Ticker,Local value,Value in USD|UK,GBX 2000,26|DE,EUR 1000,1120",
        "Ticker,Market Value,Shares,Price,Currency,Market Currency|"
        "UK,26,10,2.6,USD,GBP|DE,1120,10,112,USD,EUR",
    ],
)
@pytest.mark.filterwarnings("error::segvol.exceptions.PositionWarning")
def test_converted_values_keep_their_currency_risk(read, text):
    book = read(text)
    assert book.values == {"UK": 26, "DE": 1120}
    assert book.quoted_in["DE"] == "EUR" and book.quoted_in["UK"] in ("GBP", "GBX")


def test_a_label_is_a_books_unit_until_something_is_to_be_converted(read):
    assert sv.Book({"DE": 1}, currency="XYZ").moves(PRICES)["DE"].eq(0).all()
    with pytest.raises(ValueError, match="'XYZ', is not a known"):
        sv.Book({"DE": 1}, currency="XYZ", quoted_in={"DE": "EUR"}).moves(PRICES, rates=RATES)
    with pytest.raises(ValueError, match="'XYZ' is not a known"):
        read("Ticker,Ccy,Base Value|DE,EUR,5", currency="XYZ")


def test_an_options_value_stands_without_its_multiplier(read):
    text = "Ticker,Quantity,Price,Value|AAA191220C50,2,1.5,300"
    assert read(text).values == {"AAA191220C50": 300}


@pytest.mark.parametrize("rate", [1.3, 0.013])
def test_the_files_own_rate_may_be_for_a_pound_or_a_penny(read, rate):
    text = f"Ticker,Currency,Value,FX Rate to USD|UK,GBp,100000,{rate}"
    assert read(text, rates=None).values == pytest.approx({"UK": 1300})
    with pytest.raises(ValueError, match="Give rates="):
        read(text.replace("USD", "JPY"), rates=None, currency="JPY")


def test_a_book_may_be_in_pence(read):
    book = read("Ticker,Shares,Currency|UK,10,GBp|AAA,13,USD", currency="GBp")
    assert book.values == pytest.approx({"UK": 2000, "AAA": 50_000})


def test_cash_is_not_the_fund_of_its_name(read):
    rates = RATES.assign(EURUSD=np.linspace(1.2, 1.25, len(DAYS)))
    text = "Symbol,Type,Quantity,Currency|USD,Cash,100000,USD|DE,Stock,1,EUR"
    book = read(text, currency="EUR", rates=rates)
    assert book.values["USD"] == pytest.approx(80_000)
    moves = book.moves(PRICES.assign(USD=np.arange(1.0, len(DAYS) + 1)), rates=rates)
    np.testing.assert_allclose(moves["USD"], (1 / rates["EURUSD"]).pct_change()[1:])


def test_a_futures_notional_has_no_currency_risk(read):
    rates = RATES.assign(EURUSD=np.linspace(1.0, 1.25, len(DAYS)))
    text = "Symbol,Type,Market Value,Notional,Currency|FUT,Future,0,1000,EUR|DE,CFD,3,80,EUR"
    for extra, exposed in (("", 0), ("|DE,Stock,400,400,EUR", 500)):
        book = read(text + extra, rates=rates)
        assert book.values["FUT"] == pytest.approx(1250)
        profits = book.moves(PRICES, rates=rates)[list(book.values)] @ pd.Series(book.values)
        np.testing.assert_allclose(profits, exposed * rates["EURUSD"].pct_change()[1:], atol=1e-9)


def test_as_of_takes_an_index_of_plain_dates(read):
    prices = pd.DataFrame({"AAA": [5.0, 6.0, 7.0]}, [date(2019, 12, day) for day in (2, 3, 4)])
    assert read("Ticker,Shares|AAA,10", prices, as_of="2019-12-03").values == {"AAA": 60}


def test_a_share_class_is_no_other_company(read):
    prices = pd.DataFrame(1.0, DAYS, ["META", "0700.HK", "BRK-B"])
    book = read("Ticker,Value|MET-A,1|700 HK,2|BRKB,3", prices)
    assert book.values == {"MET-A": 1, "0700.HK": 2, "BRK-B": 3}


def test_shares_are_valued_at_the_close_and_not_the_adjusted_one(read, run):
    fields = pd.DataFrame({"Close": 50.0, "Adj Close": 45.0}, DAYS.rename("Date"))
    stacked = pd.concat({"AAA": fields}, axis=1)
    assert read("Ticker,Shares|AAA,10", stacked).values == {"AAA": 500}
    fields.assign(Ticker="AAA").to_csv("long.csv")
    tables = json.loads(run("positions book.csv long.csv --format json")[1])
    assert tables["totals"][0]["net"] == 500


def test_a_file_above_the_limit_is_refused_before_it_is_read(run, monkeypatch):
    monkeypatch.setenv("SEGVOL_MAX_FILE_MB", "0.01")
    monkeypatch.setattr("pathlib.Path.read_bytes", lambda path: pytest.fail("It was read."))
    assert "past the limit" in run("report prices.csv")[2]


UNITS = {"USD": 1, "USX": 100, "GBP": 1, "GBp": 100, "JPY": 1, "EUR": 1, "ZAc": 100}
MAJORS = {"USX": "USD", "GBp": "GBP", "ZAc": "ZAR"}
FORMS = ["shares", "local", "converted", "labelled", "lots", "contracts", "options", "python"]


def random_book(seed):
    """Prices, rates, the book's currency, a table of what is held, and its VaR by pandas."""
    rng, days = np.random.default_rng(seed), pd.bdate_range("2018-01-01", periods=160, name="Date")

    def walks(levels, size):
        steps = rng.normal(0, size, (len(days), len(levels)))
        return pd.DataFrame(np.exp(steps.cumsum(axis=0)), days, list(levels)) * pd.Series(levels)

    per_dollar = walks({"GBP": 0.7, "JPY": 140, "EUR": 0.85, "ZAR": 15}, 0.004).assign(USD=1.0)
    home, held = rng.choice(["USD", "EUR", "JPY", "GBp"]), pd.DataFrame(index=list("ABC"))
    held["code"], held["shares"] = rng.choice(list(UNITS), 3), 100 * rng.choice([-7, 3, 9, 40], 3)
    prices = walks({name: rng.uniform(20, 90) * UNITS[c] for name, c in held["code"].items()}, 0.01)

    def rate(code):
        return per_dollar[MAJORS.get(code, code)] * UNITS[code]

    at_home = pd.DataFrame({n: prices[n] / rate(c) * rate(home) for n, c in held["code"].items()})
    held["price"], held["value"] = prices.iloc[-1], held["shares"] * at_home.iloc[-1]
    profits = at_home.pct_change()[1:] @ held["value"]
    rates = per_dollar.drop(columns="USD").add_prefix("USD")
    return prices, rates, str(home), held, -np.quantile(profits, 0.01, method="weibull")


def written_as(form, held, home):
    shares, listed = {"Shares": held["shares"]}, {"Currency": held["code"]}
    table = {
        "shares": shares | listed,
        "local": {"Value": held["shares"] * held["price"]} | listed,
        "converted": shares | listed | {"Price": held["price"], "Value": held["value"]},
        "labelled": {f"Value ({home})": held["value"]} | listed,
        "lots": {"Shares": held["shares"] / 2} | listed,
        "contracts": {"Quantity": held["shares"] / 50, "Multiplier": 50, "Type": "Stock"} | listed,
        "options": shares,
    }[form]
    frame = pd.DataFrame(table).rename_axis("Ticker")
    return pd.concat([frame, frame]) if form == "lots" else frame


@pytest.mark.parametrize("seed", range(4))
def test_one_book_has_one_var_however_it_is_written(tmp_path, seed):
    prices, rates, home, held, right = random_book(seed)
    for form in FORMS:
        book = sv.Book(held["value"], currency=home, quoted_in=held["code"])
        if form != "python":
            written_as(form, held, home).to_csv(path := tmp_path / "book.csv")
            options = {"quoted_in": held["code"].to_dict()} if form == "options" else {}
            with warnings.catch_warnings():
                warnings.simplefilter("error", PositionWarning)
                book = sv.read_book(path, prices, currency=home, rates=rates, **options)
        model = sv.StressVaR(period=(0, 158), method="replay", portfolio=book, window=100)
        assert model.fit(book.moves(prices, rates=rates)).forecast() == pytest.approx(right), form


@pytest.mark.parametrize("in_a_file", [True, False])
def test_flags_give_that_var_too(run, in_a_file):
    prices, rates, home, held, right = random_book(7)
    prices.to_csv("prices.csv")
    rates.rename(columns={"USDGBP": "XUDLGBD"}).to_csv("rates.csv")
    written_as("options", held, home).to_csv("book.csv")
    listed = ",".join(f"{name}={value}" for name, value in held["value"].items())
    quoted = " ".join(f"--quoted-in {name}={code}" for name, code in held["code"].items())
    status, text, messages = run(
        f"daily prices.csv --log log --weights {'book.csv' if in_a_file else listed} {quoted} "
        f"--currency {home} --rates rates.csv --name XUDLGBD=USDGBP --method replay --window 100 "
        f"--period 2018-01-02:{prices.index[-1]:%Y-%m-%d} --format json"
    )
    assert status == 0, messages
    assert json.loads(text)["headline"][0]["stressed_var"] == pytest.approx(right)
