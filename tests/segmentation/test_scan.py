import importlib.util
from pathlib import Path

import numpy as np
import pytest

import segvol as sv
from segvol.segmentation.views._named import Block
from segvol.segmentation.views._scan import PairRows, double_cusum, pair_double_cusum, pair_signs

REFERENCE = Path(__file__).parents[3] / "shared/reference/numpy_scan.py"


def pair_panel(residuals):
    correlation, n = np.atleast_2d(np.corrcoef(residuals.T)), residuals.shape[1]
    return np.column_stack(
        [
            (residuals[:, i] - (i != j) * np.sign(correlation[i, j]) * residuals[:, j]) ** 2
            for i in range(n)
            for j in range(i, n)
        ]
    )


def by_the_formula(panel, splits):
    n, d = panel.shape
    for c in splits:
        gaps = np.sqrt(c * (n - c) / n) * (panel[:c].mean(axis=0) - panel[c:].mean(axis=0))
        a = np.sort(np.abs(gaps))[::-1]
        yield max(
            np.sqrt(m * (2 * d - m) / (2 * d)) * (a[:m].mean() - a[m:].sum() / (2 * d - m))
            for m in range(1, d + 1)
        )


def residuals(n_rows, n_assets, shift=1.4):
    rng = np.random.default_rng([n_rows, n_assets])
    values = rng.standard_t(6, (n_rows, n_assets)) + rng.normal(size=(n_rows, 1))
    values[n_rows // 3 :, ::2] *= shift
    return values


def scan(values, **options):
    return pair_double_cusum(values, pair_signs(np.atleast_2d(np.cov(values.T))), **options)


@pytest.mark.parametrize("shift", [1.0, 1.6])
@pytest.mark.parametrize("n_assets", [1, 2, 9, 17, 19, 34])
def test_the_scan_equals_the_formula(n_assets, shift):
    values = residuals(90, n_assets, shift)
    expected = np.array(list(by_the_formula(pair_panel(values), range(1, 90))))
    np.testing.assert_allclose(scan(values), expected, rtol=1e-5, atol=1e-5 * expected.max())
    pruned = scan(values, every_split=False)
    assert pruned.argmax() == expected.argmax()
    assert pruned.max() == pytest.approx(expected.max(), rel=1e-5)


def by_sorting(panel, margin):
    n, d = panel.shape
    c, m = np.arange(1, n)[:, None], np.arange(1, d + 1)
    sizes = np.abs((panel - panel.mean(axis=0)).cumsum(axis=0)[:-1]) * np.sqrt(n / c / (n - c))
    tops = np.sort(sizes)[:, ::-1].cumsum(axis=1)
    scores = (tops / m - (tops[:, -1:] - tops) / (2 * d - m)) * np.sqrt(m * (2 * d - m) / (2 * d))
    return scores.max(axis=1)[margin - 1 : n - margin]


@pytest.mark.parametrize("seed", range(40))
def test_no_peak_hides_between_the_edges_of_a_part(seed):
    rng = np.random.default_rng(seed)
    n_rows, n_assets, margin = rng.integers(40, 1500), rng.integers(1, 22), rng.integers(1, 20)
    values = rng.standard_t(3, (n_rows + 30, n_assets)) * rng.lognormal(0, 0.5, (n_rows + 30, 1))
    # A burst and then a lull leave the sums at the edges as they were.
    day = rng.integers(20, n_rows - 8)
    values[day : day + 4] *= 2
    values[day + 4 : day + 14] *= 0.01
    signs, (i, j) = pair_signs(np.atleast_2d(np.cov(values.T))), np.triu_indices(n_assets)
    some = slice(7, 7 + n_rows)
    expected = by_sorting(
        ((values[:, i] + (i != j) * signs[i, j] * values[:, j]) ** 2)[some], margin
    )
    rows, peak = PairRows.of(values, signs), expected.max()

    def scanned(low, high):
        return rows.scan(some, margin, False, (low * peak, high * peak))

    assert scanned(0, 0).argmax() == margin - 1 + expected.argmax()
    assert scanned(0.5, 0.999).max() == pytest.approx(peak, rel=1e-5)
    assert 0.999 * peak < scanned(0.999, 2).max() < 1.00001 * peak
    assert scanned(1.01, 2).max() < 1.00001 * peak


def test_a_panel_too_wide_for_short_parts_has_the_same_peak():
    values = residuals(800, 450, 1.1)
    scores, pruned = scan(values), scan(values, every_split=False)
    assert pruned.argmax() == scores.argmax()
    split, signs = pruned.argmax() + 1, np.triu(pair_signs(np.cov(values.T)), 1)

    def pair_means(rows):
        products = rows.T @ rows / len(rows)
        squares = np.diag(products)
        return (squares[:, None] + signs**2 * squares + 2 * signs * products)[np.triu_indices(450)]

    sizes = np.sort(np.abs(pair_means(values[:split]) - pair_means(values[split:])))[::-1]
    d, m = len(sizes), np.arange(1, len(sizes) + 1)
    gaps = sizes.cumsum() / m - (sizes.sum() - sizes.cumsum()) / (2 * d - m)
    expected = np.sqrt(split * (800 - split) / 800 * m * (2 * d - m) / (2 * d)) * gaps
    assert pruned.max() == pytest.approx(expected.max(), rel=1e-5)


def test_the_scan_of_columns_equals_the_formula():
    panel = residuals(80, 11) + 1000
    np.testing.assert_allclose(double_cusum(panel), list(by_the_formula(panel, range(1, 80))), 1e-4)


@pytest.mark.parametrize("shift", [1.0, 2.0])
def test_single_precision_stays_within_1e_5_at_25000_days(shift):
    values = residuals(25_000, 8, shift)
    scores = scan(values)
    pruned = scan(values, every_split=False)
    assert (pruned.argmax(), pruned.max()) == pytest.approx((scores.argmax(), scores.max()), 1e-6)
    splits = [5, 9_000, 24_990, int(scores.argmax()) + 1]
    expected = list(by_the_formula(pair_panel(values), splits))
    np.testing.assert_allclose(scores[np.array(splits) - 1], expected, rtol=1e-5)


@pytest.mark.skipif(not REFERENCE.exists(), reason="the reference scan is not distributed")
@pytest.mark.parametrize("n_assets", [1, 2, 60])
def test_the_scan_equals_the_independent_reference(n_assets):
    spec = importlib.util.spec_from_file_location("reference", REFERENCE)
    reference = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(reference)
    values = residuals(1200, n_assets)
    expected, ours = reference.numpy_scan(values), scan(values, every_split=False)
    assert ours.argmax() == expected.argmax()
    assert ours.max() == pytest.approx(expected.max(), rel=1e-5)


def test_pair_panel_builds_the_papers_columns(market):
    flipped = market.assign(B=-market["B"])
    pairs = sv.PairPanel().fit_transform(flipped)
    np.testing.assert_allclose(pairs, pair_panel(flipped.to_numpy()))
    assert pairs.columns[:3].tolist() == ["A^2", "(A+B)^2", "(A-C)^2"]


@pytest.mark.parametrize("shape", [(300, 7), (60, 90), (500, 330), (120, 330)])
def test_the_precision_is_the_inverse_of_the_correlations_with_a_ridge(shape):
    rng, (n_days, n_assets) = np.random.default_rng(0), shape
    rows = rng.normal(size=shape) + rng.normal(size=(n_days, 1))
    ridged = np.corrcoef(rows.T) + (0.05 + 0.3 * n_assets / n_days) * np.eye(n_assets)
    units = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    weighted = Block(rows).weighted[:, :n_assets]
    np.testing.assert_allclose(weighted, units @ np.linalg.inv(ridged), atol=1e-3)


@pytest.mark.parametrize("every_split", [True, False])
def test_scaled_pairs_are_the_pair_panel_over_its_means(every_split):
    from segvol import PairPanel
    from segvol.segmentation.views._named import Block, look

    rows = np.random.default_rng(0).normal(size=(150, 5)) * [1, 2, 3, 4, 5]
    rows[90:, 0] *= 2
    panel, splits = PairPanel().fit_transform(rows), np.arange(10, 141)
    sums = np.abs(np.cumsum(panel / panel.mean(axis=0) - 1, axis=0))[splits - 1]
    cusums = -np.sort(-sums * np.sqrt(150 / (splits * (150 - splits)))[:, None], axis=1)
    m, tops = np.arange(1, 16), cusums.cumsum(axis=1)
    expected = ((tops - m * tops[:, -1:] / 30) * np.sqrt(30 / (m * (30 - m)))).max(axis=1)
    scores = look("scaled_pairs", Block(rows), splits, every_split)
    assert scores.max() == pytest.approx(expected.max(), rel=1e-5)
    assert np.allclose(scores, expected, rtol=1e-4) == every_split


@pytest.mark.parametrize("wild_days", [slice(0, None, 17), slice(34, 35), slice(35, 36)])
def test_days_that_mislead_the_guess_at_the_means_cost_little_precision(wild_days):
    values = residuals(5000, 6)
    values[wild_days] *= 30
    expected = by_sorting(pair_panel(values), 1)
    np.testing.assert_allclose(scan(values), expected, atol=5e-5 * expected.max())
    assert scan(values, every_split=False).max() == pytest.approx(expected.max(), rel=5e-5)
