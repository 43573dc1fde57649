"""Proxies for the days that an asset lacks."""

from collections.abc import Hashable, Iterable
from dataclasses import asdict
from typing import ClassVar

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from segvol._compute.parallel import single_threaded_blas
from segvol._estimators.seeds import SEED_CONSTRAINT, draw_seed
from segvol._estimators.stored import Estimator, State
from segvol._input.checks import AcceptsGaps, fit_input, new_input
from segvol._input.history import rows_before
from segvol._input.notices import counted, listing, tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray, IntArray, Seed, Table
from segvol.exceptions import ProxyWarning
from segvol.preprocessing._faults import sparse_pricing
from segvol.preprocessing._proxy_draws import Keys, day_keys, normal_draws
from segvol.preprocessing._proxy_models import (
    MIN_DAYS,
    WAY_OUT,
    ChosenProxy,
    NoProxy,
    Proxy,
    SteadyProxy,
    proxy_from,
)

# A proxy that explains less of an asset's variance than this says little about it.
_UNLIKE = 0.1


def days_needed(n_rows: int) -> int:
    """The fewest days from which an asset's proxy is estimated."""
    return min(MIN_DAYS, n_rows // 2)


class ProxyImputer(AcceptsGaps, OneToOneFeatureMixin, TransformerMixin, Estimator):
    """Fill an asset's missing days from the assets that traded then, keeping its risk.

    The asset is regressed, on the days that it has, on five principal components of the others. A
    missing day gets the fit plus one of the asset's own residuals, scaled by the size of the
    others' residuals on that day. No row is filled from another row of the data to transform.
    The asset's new days enter twenty at a time, and over twenty days, so that no one day moves it.

    Parameters
    ----------
    proxies : dict, optional
        ``{asset: proxy}``. The asset then moves as that column does, or against it if they are
        clearly opposed, and at its own volatility if they share 40 days.
    assets : list, optional
        The assets to fill; by default all.
    random_state : int, Generator or RandomState
        With the asset's name and the day, it picks the residual. Later days do not change that.
    differences : list, optional
        The columns that are differences of a level, where the others are returns. A chosen proxy
        is converted to its asset's unit. ``StressVaR`` takes them from its ``Book``.

    Attributes
    ----------
    proxied_ : DataFrame
        A row for each asset with missing training days: the ``start``, ``end`` and number
        ``n_days`` of those days, the ``days`` themselves, the ``proxy``, and ``r_squared``, the
        share of the asset's variance that the proxy explains.

    Examples
    --------
    >>> import numpy as np, warnings
    >>> from segvol import ProxyImputer
    >>> rng = np.random.default_rng(0)
    >>> returns = rng.normal(size=(500, 1)) + rng.normal(0, 0.5, (500, 8))
    >>> returns[:200, 0] = np.nan
    >>> with warnings.catch_warnings(record=True):
    ...     imputer = ProxyImputer().fit(returns)
    >>> imputer.proxied_[["n_days", "r_squared"]].round(1).to_numpy().tolist()
    [[200.0, 0.8]]
    """

    _stored_types: ClassVar[dict[str, type]] = {"_training": Panel}
    _parameter_constraints: ClassVar[dict[str, list[object]]] = {
        "proxies": [dict, None],
        "assets": ["array-like", None],
        "random_state": SEED_CONSTRAINT,
        "differences": ["array-like", None],
    }

    def __init__(
        self,
        proxies: dict[Hashable, Hashable] | None = None,
        assets: Iterable[Hashable] | None = None,
        random_state: Seed = 0,
        differences: Iterable[Hashable] | None = None,
    ) -> None:
        self.proxies = proxies
        self.assets = assets
        self.random_state = random_state
        self.differences = differences

    def fit(self, X: Table, y: object = None) -> "ProxyImputer":
        """Estimate a proxy for each asset that lacks days, and name those in one warning.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        self
        """
        panel = self._training = fit_input(self, X, must_vary=False).copy()
        self._seed = draw_seed(self.random_state)
        chosen = self.proxies or {}
        columns = (_columns(names, panel, "proxies") for names in (chosen, chosen.values()))
        self._chosen = dict(zip(*columns, strict=True))
        self._targets = _columns(panel.assets if self.assets is None else self.assets, panel)
        self._differences = _columns(
            () if self.differences is None else self.differences, panel, "differences"
        )
        missing = np.isnan(panel.values)
        lacking = [asset for asset in self._targets if missing[:, asset].any()]
        self._check_old_enough(lacking)
        self._models: dict[int, Proxy] = {}
        with single_threaded_blas():
            self._models = {asset: self._model(asset) for asset in lacking}
        rows = []
        for asset, model in self._models.items():
            days = panel.days[missing[:, asset]]
            proxy = panel.assets[self._chosen[asset]] if asset in self._chosen else "factors"
            rows.append((days[0], days[-1], len(days), proxy, model.r_squared, days))
        names = ["start", "end", "n_days", "proxy", "r_squared", "days"]
        self.proxied_ = pd.DataFrame(rows, panel.assets[lacking].rename("asset"), names)
        if lacking:
            self._warn(missing.sum(axis=0))
        return self

    def transform(self, X: Table) -> Table:
        """``X`` with the missing days filled.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        table of shape (n_days, n_assets)
        """
        panel = new_input(self, X)
        filled, keys = panel.values.copy(), day_keys(panel, self._training)
        with single_threaded_blas():
            for asset in self._targets:
                filled[:, asset] = self._filled(panel, keys, asset)
        return panel.table(filled)

    def _filled(
        self, panel: Panel, keys: Keys, asset: int, chain: tuple[int, ...] = ()
    ) -> FloatArray:
        column = panel.values[:, asset].copy()
        rows = np.flatnonzero(np.isnan(column))
        if not len(rows):
            return column
        if asset in chain:
            raise NoProxy(f"The proxies of {self._training.asset(asset)} lack the same days.")
        model = self._models.get(asset) or self._model(asset)

        def draws(peers: list[int]) -> FloatArray:
            names = self._training.assets[[asset, *peers]].tolist()
            return normal_draws(keys[rows], names, self._seed)

        if not isinstance(model, ChosenProxy):
            column[rows] = model.fill(panel.values[rows], draws)
            return column
        proxy = self._filled(panel, keys, model.proxy, (*chain, asset))
        before = self._training.values[: rows_before(self._training, panel), model.proxy]
        column[rows] = model.fill(proxy, before)[rows]
        return column

    def _model(self, asset: int) -> Proxy:
        if asset in self._chosen:
            return ChosenProxy.fit(self._training, asset, self._chosen[asset], self._differences)
        self._check_old_enough([asset])
        return SteadyProxy.fit(self._training, asset)

    def _plain_state(self) -> State:
        state = super()._plain_state()
        if "_models" in state:
            state["_models"] = {asset: asdict(model) for asset, model in self._models.items()}
        return state

    def _assemble(self, state: State) -> None:
        super()._assemble(state)
        if "_models" in state:
            self._models = {asset: proxy_from(own) for asset, own in state["_models"].items()}

    def _check_old_enough(self, assets: list[int]) -> None:
        counts = {a: int(np.isfinite(self._training.values[:, a]).sum()) for a in assets}
        needed = days_needed(len(self._training))
        new = {
            a: f"has {counted(n, 'day')}"
            for a, n in counts.items()
            if n < needed and a not in self._chosen
        }
        present = np.isfinite(self._training.values)
        sparse = {a: often for a in new if (often := sparse_pricing(self._training, present[:, a]))}
        if sparse:
            raise NoProxy(
                f"Priced too seldom to be proxied among these rows: "
                f"{listing(self._training, sparse)}. Resample all the prices to that spacing. "
                f"Or {WAY_OUT[0].lower()}{WAY_OUT[1:]}."
            )
        if new:
            raise NoProxy(
                f"Too new to be proxied, which takes {needed} days: "
                f"{listing(self._training, new)}. {WAY_OUT}."
            )

    def _warn(self, counts: IntArray) -> None:
        filled = {asset: f"on {counted(counts[asset], 'day')}" for asset in self._models}
        unlike = {
            asset: f"({model.r_squared:.0%} explained)"
            for asset, model in self._models.items()
            if model.r_squared < _UNLIKE and asset not in self._chosen
        }
        message = f"Missing history is filled by proxy: {listing(self._training, filled)}"
        if unlike:
            message += (
                f". Too unlike the other assets for a proxy to say more than their own usual risk: "
                f"{listing(self._training, unlike)}. {WAY_OUT}"
            )
        unscaled = [a for a, model in self._models.items() if np.isnan(model.r_squared)]
        if unscaled:
            message += (
                f". With too few days to be scaled, these move just as much as their proxies: "
                f"{', '.join(map(self._training.asset, unscaled))}"
            )
        tell(message, ProxyWarning)


def _columns(names: Iterable[Hashable], panel: Panel, role: str = "assets") -> list[int]:
    if unknown := [name for name in names if name not in panel.assets]:
        raise ValueError(f"{role} names assets that X does not have: {unknown[:5]}.")
    return [int(panel.assets.get_loc(name)) for name in names]
