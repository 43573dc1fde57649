"""Real prices for the demo and the examples."""

import importlib.util
from pathlib import Path

import pandas as pd


def load_sample_prices() -> pd.DataFrame:
    """Daily prices of 20 US stocks from 1990 to 2022, as shipped inside skfolio.

    It needs the ``data`` extra, and downloads nothing.

    Returns
    -------
    DataFrame
        Dates by stocks.

    Examples
    --------
    >>> from segvol.datasets import load_sample_prices
    >>> load_sample_prices().shape[1]
    20
    """
    # Importing skfolio takes far longer than reading its file, so that is looked for first.
    found = importlib.util.find_spec("skfolio")
    file = Path(found.origin or "" if found else "").parent / "datasets/data/sp500_dataset.csv.gz"
    if found and file.is_file():
        return pd.read_csv(file, index_col=0, parse_dates=True)
    try:
        from skfolio.datasets import load_sp500_dataset
    except ImportError as error:
        raise ImportError(
            "The sample prices come with skfolio; install it with: pip install skfolio"
        ) from error
    return load_sp500_dataset()
