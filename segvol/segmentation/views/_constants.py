"""The settings of the standardised views."""

# On a standardised panel a score this small is rounding error, as between identical assets.
NEGLIGIBLE = 1e-3
# Added before taking logarithms, so that a return near zero cannot dominate a view.
LOG_SHIFT = 0.3
# The ridge on the correlation matrix: a constant, and a part that grows with assets per day.
RIDGE, RIDGE_PER_RATIO = 0.05, 0.3
# Decays of the running volatility that a view divides out: quick, or slower than clustering.
QUICK, SLOW = 0.9, 0.97
