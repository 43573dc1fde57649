"""Proxies for the days that an asset lacks."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin

from segvol._compute.parallel import single_threaded_blas
from segvol._estimators.seeds import SEED_CONSTRAINT, draw_seed
from segvol._input.checks import MIN_ROWS, AcceptsGaps, fit_input, new_input, varies
from segvol._input.notices import counted, listing, tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray, IntArray, Seed, Table

_N_FACTORS, _DAYS_A_FACTOR = 5, 20
_MIN_DAYS = 40
# A proxy that explains less of an asset's variance than this says little about it.
_UNLIKE = 0.1
# Slopes from calmer days understate those of a crisis. They are raised by this much of the share
# of variance that is unexplained, so an exact proxy stays exact.
_MARGIN = 0.15
# In standard deviations: one bad price must not be copied into the stress period.
_LARGEST_RESIDUAL, _LARGEST_LONE_MOVE = 6.0, 10.0
_WAY_OUT = "Choose a proxy with ProxyImputer(proxies={asset: proxy})"


class NoProxy(ValueError):
    """An asset cannot be proxied."""


def days_needed(n_rows: int) -> int:
    """The fewest days from which an asset's proxy is estimated."""
    return min(_MIN_DAYS, n_rows // 2)


class ProxyImputer(AcceptsGaps, OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fill an asset's missing days from the assets that traded then, keeping its risk.

    The asset is regressed, on the days that it has, on five principal components of the others. A
    missing day gets the fit plus one of the asset's own residuals, scaled by the size of the
    others' residuals on that day. No row is filled from another row of the data to transform.

    Parameters
    ----------
    proxies : dict, optional
        ``{asset: proxy}``. The asset then moves as that column does, scaled to its own volatility
        if they share 40 days.
    assets : list, optional
        The assets to fill; by default all.
    random_state : int, Generator or RandomState
        Orders the residuals.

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

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "proxies": [dict, None],
        "assets": ["array-like", None],
        "random_state": SEED_CONSTRAINT,
    }

    def __init__(
        self, proxies: dict[Any, Any] | None = None, assets: Any = None, random_state: Seed = 0
    ) -> None:
        self.proxies = proxies
        self.assets = assets
        self.random_state = random_state

    def fit(self, X: Table, y: Any = None) -> "ProxyImputer":
        """Estimate a proxy for each asset that lacks days, and name those in one warning."""
        panel = self._training = fit_input(self, X, must_vary=False).copy()
        self._seed = draw_seed(self.random_state)
        chosen = self.proxies or {}
        columns = (_columns(names, panel, "proxies") for names in (chosen, chosen.values()))
        self._chosen = dict(zip(*columns, strict=True))
        self._targets = _columns(panel.assets if self.assets is None else self.assets, panel)
        missing = np.isnan(panel.values)
        lacking = [asset for asset in self._targets if missing[:, asset].any()]
        self._check_old_enough(lacking)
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
        """``X`` with the missing days filled."""
        panel = new_input(self, X)
        filled = panel.values.copy()
        with single_threaded_blas():
            for asset in self._targets:
                filled[:, asset] = self._filled(panel.values, asset)
        return panel.table(filled)

    def _filled(self, values: FloatArray, asset: int, chain: tuple[int, ...] = ()) -> FloatArray:
        column = values[:, asset].copy()
        rows = np.flatnonzero(np.isnan(column))
        if not len(rows):
            return column
        if asset in chain:
            raise NoProxy(f"The proxies of {self._training.asset(asset)} lack the same days.")
        model = self._models.get(asset) or self._model(asset)
        if isinstance(model, _Chosen):
            column[rows] = model.scale * self._filled(values, model.proxy, (*chain, asset))[rows]
        else:
            column[rows] = model.fill(values, rows)
        return column

    def _model(self, asset: int) -> "_Chosen | _Factors":
        values = self._training.values
        if asset in self._chosen:
            return _Chosen.fit(values, asset, self._chosen[asset])
        self._check_old_enough([asset])
        return _Factors.fit(self._training, asset, np.random.default_rng(self._seed))

    def _check_old_enough(self, assets: list[int]) -> None:
        counts = {a: int(np.isfinite(self._training.values[:, a]).sum()) for a in assets}
        needed = days_needed(len(self._training))
        new = {
            a: f"has {counted(n, 'day')}"
            for a, n in counts.items()
            if n < needed and a not in self._chosen
        }
        if new:
            raise NoProxy(
                f"Too new to be proxied, which takes {needed} days: "
                f"{listing(self._training, new)}. {_WAY_OUT}."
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
                f"{listing(self._training, unlike)}. {_WAY_OUT}"
            )
        tell(message)


def _columns(names: Any, panel: Panel, role: str = "assets") -> list[int]:
    if unknown := [name for name in names if name not in panel.assets]:
        raise ValueError(f"{role} names assets that X does not have: {unknown[:5]}.")
    return [int(panel.assets.get_loc(name)) for name in names]


@dataclass(frozen=True)
class _Chosen:
    proxy: int
    scale: float
    r_squared: float

    @classmethod
    def fit(cls, values: FloatArray, asset: int, proxy: int) -> "_Chosen":
        both = values[:, [asset, proxy]]
        both = both[np.isfinite(both).all(axis=1)]
        if len(both) < _MIN_DAYS or not varies(both).all():
            return cls(proxy, 1.0, np.nan)
        own, other = both.std(axis=0)
        return cls(proxy, float(own / other), float(np.corrcoef(*both.T).min() ** 2))


@dataclass
class _Factors:
    """A regression on the principal components of the ``donors``, divided by their ``scales``."""

    donors: IntArray
    scales: FloatArray
    loadings: FloatArray
    slopes: FloatArray
    residuals: FloatArray
    r_squared: float = 0.0

    @classmethod
    def fit(cls, panel: Panel, asset: int, rng: np.random.Generator) -> "_Factors":
        present = np.isfinite(panel.values)
        seen = present[:, asset]
        usable = (present[seen].sum(axis=0) >= min(MIN_ROWS, seen.sum())) & varies(
            panel.values[seen]
        )
        usable[asset] = False
        if not usable.any():
            raise NoProxy(f"No other asset traded alongside {panel.asset(asset)}. {_WAY_OUT}.")
        cover = usable * present[seen].mean(axis=0)
        if not seen.all():
            cover *= present[~seen].mean(axis=0) + 1e-6
        donors = np.flatnonzero(cover >= cover.max() / 2)
        known, own = panel.values[seen][:, donors], panel.values[seen, asset]
        scales = np.sqrt(np.nanmean(known**2, axis=0))
        standard = np.nan_to_num(known / scales)
        n_factors = max(min(_N_FACTORS, len(donors), len(own) // _DAYS_A_FACTOR), 1)
        loadings = np.linalg.eigh(standard.T @ standard)[1][:, -n_factors:]
        model = cls(donors, scales, loadings, np.zeros(0), own)
        scores, sizes = model._read(known)
        model.slopes = np.linalg.lstsq(scores, own - own.mean(), rcond=1e-6)[0]
        residuals = own - scores @ model.slopes
        unexplained = residuals.var() * len(own) / max(len(own) - n_factors, 1)
        model.r_squared = max(1 - unexplained / own.var(), 0.0) if own.var() > 0 else 1.0
        model.slopes *= 1 + _MARGIN * (1 - model.r_squared)
        limit = abs(residuals.mean()) + _LARGEST_RESIDUAL * residuals.std()
        # Every asset draws the same days where it can, which keeps their residuals' correlation.
        shuffled, wanted = rng.permutation(len(seen)), rng.permutation(len(seen))
        places = np.flatnonzero(seen[shuffled])
        days = shuffled[places[np.searchsorted(places, wanted) % len(places)]]
        drawn = residuals.clip(-limit, limit)[np.cumsum(seen)[days] - 1]
        model.residuals = drawn / sizes.mean()
        return model

    def fill(self, values: FloatArray, rows: IntArray) -> FloatArray:
        scores, sizes = self._read(values[rows][:, self.donors])
        return scores @ self.slopes + sizes * self.residuals[rows % len(self.residuals)]

    def _read(self, moves: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each day's factors, from the donors that traded, and the size of what those leave."""
        present, n_factors = np.isfinite(moves), self.loadings.shape[1]
        standard, counts = np.nan_to_num(moves / self.scales), present.sum(axis=1)
        if len(self.donors) > 2:
            typical = np.sort(np.abs(standard), axis=1)[np.arange(len(moves)), -(counts // 2) - 1]
            limit = _LARGEST_LONE_MOVE * np.maximum(typical, 1)[:, None]
            standard = standard.clip(-limit, limit)
        scores, partial = standard @ self.loadings, ~present.all(axis=1)
        products = (self.loadings[:, :, None] * self.loadings[:, None]).reshape(
            len(self.donors), -1
        )
        overlap = (present[partial] @ products).reshape(-1, n_factors, n_factors)
        # The ridge leaves a factor at zero where the donors that carry it are absent.
        scores[partial] = np.linalg.solve(
            0.95 * overlap + 0.05 * np.eye(n_factors), scores[partial, :, None]
        )[..., 0]
        left = np.where(present, standard - scores @ self.loadings.T, 0)
        if len(self.donors) < n_factors + 3:
            # So few donors leave nothing, and their own size has to do.
            return scores, np.sqrt(((standard**2).sum(axis=1) + 1) / (counts + 1))
        return scores, np.sqrt(
            ((left**2).sum(axis=1) + 0.5) / (np.maximum(counts - n_factors, 0) + 1)
        )
