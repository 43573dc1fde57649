"""The kinds of proxy: a column that the user chose, and a regression on the market."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from segvol._estimators.stored import State
from segvol._input.checks import MIN_ROWS, varies
from segvol._input.panel import Panel
from segvol._typing import FloatArray, IntArray

MIN_DAYS = 40
# The fewest shared days from which one unit is converted to another.
_DAYS_TO_CONVERT = 5
# A proxy is turned around if the correlation is this many standard errors below zero.
_OPPOSED = 2.5
_N_FACTORS, _DAYS_A_FACTOR = 5, 20
# Slopes from calmer days understate those of a crisis. They are raised by this much of the share
# of variance that is unexplained, so an exact proxy stays exact.
_MARGIN = 0.15
# In standard deviations: one bad price must not be copied into the stress period.
_LARGEST_RESIDUAL, _LARGEST_LONE_MOVE = 6.0, 10.0
# An asset's own days enter its regression this many at a time.
_DAYS_A_STEP = 20
WAY_OUT = "Choose a proxy with ProxyImputer(proxies={asset: proxy})"
# Gives normal numbers for the rows to fill: a column for the asset, and one for each of some peers.
Draws = Callable[[list[int]], FloatArray]


class NoProxy(ValueError):
    """An asset cannot be proxied."""


@dataclass
class ChosenProxy:
    """The asset moves by ``scale`` times the column ``proxy``.

    With ``in_levels``, the proxy's returns are first compounded to differences of its level.
    """

    proxy: int
    scale: float
    r_squared: float
    in_levels: bool = False

    @classmethod
    def fit(cls, panel: Panel, asset: int, proxy: int, differences: list[int]) -> "ChosenProxy":
        """The sign and size that the days which the two share suggest."""
        converts = (asset in differences) != (proxy in differences)
        model = cls(proxy, 1.0, np.nan, converts and asset in differences)
        both = np.c_[panel.values[:, asset], model.fill(panel.values[:, proxy], np.zeros(0))]
        both = both[np.isfinite(both).all(axis=1)]
        if len(both) < _DAYS_TO_CONVERT or not varies(both).all():
            if converts:
                raise NoProxy(
                    f"{panel.asset(asset)} and its proxy {panel.asset(proxy)} are in different "
                    f"units, returns and differences, and share too few days to be converted. Hold "
                    f"both as values or both as sensitivities; the proxy's size may be zero."
                )
            return model
        correlation, (own, other) = float(np.corrcoef(*both.T).min()), both.std(axis=0)
        if correlation * np.sqrt(len(both) - 2) < -_OPPOSED * np.sqrt(max(1 - correlation**2, 0)):
            model.scale = -1.0
        if converts or len(both) >= MIN_DAYS:
            ratio = own / other if len(both) >= MIN_DAYS else _robust_ratio(both)
            model.scale, model.r_squared = model.scale * float(ratio), correlation**2
        return model

    def fill(self, moves: FloatArray, before: FloatArray) -> FloatArray:
        """The asset's moves, from the proxy's ``moves`` and its training moves ``before`` them."""
        if not self.in_levels:
            return self.scale * moves
        growth = 1 + np.nan_to_num(np.r_[0.0, before, moves[:-1]])
        return self.scale * moves * np.cumprod(growth)[len(before) :]


def _robust_ratio(both: FloatArray) -> float:
    """Of two columns' spreads, as Passing and Bablok have it: one roll or gap cannot decide it."""
    own, other = np.abs(both[:, None] - both).reshape(-1, 2).T
    usable = (own > 0) & (other > 0)
    return float(np.median(own[usable] / other[usable]))


@dataclass
class FactorProxy:
    """A regression on the principal components of the ``donors``, divided by their ``scales``.

    A missing day's residual is a quantile of the ``residuals``. It is picked by a normal number
    that mixes the draws of the asset and of its ``peers`` by ``weights``: a Gaussian copula.
    """

    donors: IntArray
    scales: FloatArray
    loadings: FloatArray
    slopes: FloatArray
    residuals: FloatArray
    r_squared: float = 0.0
    peers: list[int] = field(default_factory=list)
    weights: FloatArray = field(default_factory=lambda: np.ones(1))

    @classmethod
    def fit(cls, panel: Panel, asset: int, n_days: int) -> "FactorProxy":
        """The regression of one column, on the first ``n_days`` that it has."""
        present = np.isfinite(panel.values)
        lacking = ~present[:, asset]
        seen = ~lacking & (np.cumsum(~lacking) <= n_days)
        usable = (present[seen].sum(axis=0) >= min(MIN_ROWS, seen.sum())) & varies(
            panel.values[seen]
        )
        usable[asset] = False
        if not usable.any():
            raise NoProxy(f"No other asset traded alongside {panel.asset(asset)}. {WAY_OUT}.")
        cover = usable * present[seen].mean(axis=0)
        if lacking.any():
            cover *= present[lacking].mean(axis=0) + 1e-6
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
        model.residuals = residuals.clip(-limit, limit) / sizes.mean()
        # Assets that lack the same days keep the correlation of their residuals.
        is_peer = usable & ((~present[lacking]).sum(axis=0) > lacking.sum() / 2)
        model.peers = np.flatnonzero(is_peer).tolist()
        model.weights = _copula_weights(panel.values[seen][:, [asset, *model.peers]], scores)
        return model

    def fill(self, rows: FloatArray, draws: Draws) -> FloatArray:
        """The asset's moves on these ``rows``."""
        scores, sizes = self._read(rows[:, self.donors])
        ranks = len(self.residuals) * ndtr(draws(self.peers) @ self.weights) - 0.5
        drawn = np.interp(ranks, np.arange(len(self.residuals)), np.sort(self.residuals))
        return scores @ self.slopes + sizes * drawn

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
            # With so few donors the factors leave no residual, so the donors' own volatility is
            # used.
            return scores, np.sqrt(((standard**2).sum(axis=1) + 1) / (counts + 1))
        return scores, np.sqrt(
            ((left**2).sum(axis=1) + 0.5) / (np.maximum(counts - n_factors, 0) + 1)
        )


@dataclass
class SteadyProxy:
    """Two regressions that further days leave as they are, and the ``share`` of the ``later``.

    A regression on a few months moves by several percent with each new day. So it is fitted only
    once in ``_DAYS_A_STEP`` days, and takes over from the one before in as many equal steps.
    """

    earlier: FactorProxy
    later: FactorProxy
    share: float

    @classmethod
    def fit(cls, panel: Panel, asset: int) -> "SteadyProxy":
        """On the days that the asset has, up to the last whole step."""
        n_days = int(np.isfinite(panel.values[:, asset]).sum())
        rest = n_days % _DAYS_A_STEP
        earlier, later = (
            FactorProxy.fit(panel, asset, max(n_days - rest - back, MIN_DAYS))
            for back in (_DAYS_A_STEP, 0)
        )
        return cls(earlier, later, (rest + 1) / _DAYS_A_STEP)

    @property
    def r_squared(self) -> float:
        """That of the later regression."""
        return self.later.r_squared

    def fill(self, rows: FloatArray, draws: Draws) -> FloatArray:
        """The asset's moves on these ``rows``. Both regressions get the same draws."""
        earlier, later = self.earlier.fill(rows, draws), self.later.fill(rows, draws)
        return earlier + self.share * (later - earlier)


Proxy = ChosenProxy | FactorProxy | SteadyProxy


def proxy_from(fields: State) -> Proxy:
    """The reverse of ``dataclasses.asdict``."""
    if "share" in fields:
        earlier, later = (FactorProxy(**fields[name]) for name in ("earlier", "later"))
        return SteadyProxy(earlier, later, fields["share"])
    return ChosenProxy(**fields) if "proxy" in fields else FactorProxy(**fields)


def _copula_weights(moves: FloatArray, scores: FloatArray) -> FloatArray:
    """The first row of the symmetric root of the correlation that the factors leave."""
    present = np.isfinite(moves)
    centred = np.where(present, moves - np.nanmean(moves, axis=0), 0)
    left = present * (centred - scores @ np.linalg.lstsq(scores, centred, rcond=1e-6)[0])
    norms = np.linalg.norm(left, axis=0)
    left = left / np.where(norms > 0, norms, np.inf)
    correlation = left.T @ left
    np.fill_diagonal(correlation, 1)
    values, vectors = np.linalg.eigh(correlation)
    return (vectors[0] * np.sqrt(values.clip(0))) @ vectors.T
