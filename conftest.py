"""Settings and fixtures for the tests and the docstrings' examples."""

import gc
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import segvol as sv
from segvol.cli import main
from segvol.datasets import Regime, simulate_garch_panel

os.environ["MPLBACKEND"] = "agg"
settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=15, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("quick")


def pytest_collection_finish() -> None:
    """Keep the garbage collector from walking the imported libraries again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def market() -> pd.DataFrame:
    """Five assets over 900 days, with a crisis in rows 300 to 479."""
    calm = Regime(omega=2e-5, alpha=0.05, beta=0.75, correlation=0.2)
    crisis = Regime(omega=3e-4, alpha=0.05, beta=0.75, correlation=0.6)
    panel = simulate_garch_panel(900, 5, [calm, crisis, calm], [300, 480], random_state=21)
    return pd.DataFrame(panel.returns, pd.bdate_range("2015-01-01", periods=900), list("ABCDE"))


@pytest.fixture
def price_file(market: pd.DataFrame, tmp_path: Path) -> Path:
    """The prices of ``market``, as prices.csv."""
    path = tmp_path / "prices.csv"
    (100 * np.exp(market.cumsum())).rename_axis("Date").to_csv(path)
    return path


@pytest.fixture(scope="session")
def stocks() -> pd.DataFrame:
    """Returns of the 20 sample stocks, 2007 to 2020."""
    return np.log(sv.datasets.load_sample_prices()["2007":"2020"]).diff()[1:]


@pytest.fixture(scope="session")
def sp100() -> pd.DataFrame:
    """Returns of the 87-stock panel, which may not be redistributed."""
    default = Path(__file__).parent.parent / "shared/data/sp100_prices.csv.gz"
    path = Path(os.environ.get("SEGVOL_SP100", default))
    if not path.exists():
        pytest.skip("the S&P 100 panel is not distributed; set SEGVOL_SP100 to its path")
    return sv.log_returns(sv.read_prices(path))


@pytest.fixture(scope="session")
def closes() -> pd.DataFrame:
    """Prices of the 20 sample stocks, 2007 to 2020. Copy them before changing any."""
    return sv.datasets.load_sample_prices()["2007":"2020"]


@pytest.fixture
def run(capsys, price_file, monkeypatch):
    """Runs a command line beside prices.csv, and gives its status, output and messages."""
    monkeypatch.chdir(price_file.parent)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
