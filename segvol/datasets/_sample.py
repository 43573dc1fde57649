"""Real prices for the demo and the examples."""

import pandas as pd


def load_sample_prices() -> pd.DataFrame:
    """Daily prices of 20 US stocks from 1990 to 2022, as shipped inside skfolio.

    It needs the ``data`` extra, and downloads nothing.

    Examples
    --------
    >>> from segvol.datasets import load_sample_prices
    >>> load_sample_prices().shape[1]
    20
    """
    try:
        from skfolio.datasets import load_sp500_dataset
    except ImportError as error:
        raise ImportError(
            "The sample prices come with skfolio; install it with: pip install skfolio"
        ) from error
    return load_sp500_dataset()
