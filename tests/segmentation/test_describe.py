import numpy as np
import pytest

import segvol as sv
from segvol.datasets import simulate_paper_model


def test_m1_is_told_as_a_volatility_break_and_then_a_correlation_break():
    kinds, overlaps = [], []
    for seed in range(30_000, 30_020):
        panel = simulate_paper_model("M1.1", share=0.25, random_state=seed)
        first, second = sv.describe_changes(panel.returns, panel.change_points).to_dict("records")
        louder, swapped = map(set, panel.changed_assets)
        assert set(first["top_assets"]) <= louder
        assert all(set(pair) & swapped for pair in second["top_pairs"])
        kinds.append((first["kind"], second["kind"]))
        named = set(first["volatility_assets"]), set(second["correlation_assets"])
        overlaps.append(
            [len(a & b) / len(a | b) for a, b in zip(named, (louder, swapped), strict=True)]
        )
    assert kinds.count(("volatility", "correlation")) >= 18
    assert (np.mean(overlaps, axis=0) > 0.9).all()


def test_the_figures_are_those_of_the_two_segments(market):
    row = sv.describe_changes(market, [300, 480]).loc[300]
    crisis = market[300:480]
    assert row["date"] == market.index[300]
    assert row["volatility_after"] == pytest.approx(crisis.std(ddof=0).mean())
    assert row["correlation_after"] == pytest.approx((crisis.corr().sum().sum() - 5) / 20)


def test_no_break_gives_an_empty_table_and_a_sentinel_is_refused(market):
    assert sv.describe_changes(market, []).empty
    with pytest.raises(ValueError, match="no entry for the end"):
        sv.describe_changes(market, np.array([300, 900]))


def test_the_change_in_volatility_depends_on_no_assets_unit(market):
    expected = (market[300:480].std(ddof=0) / market[:300].std(ddof=0)).mean()
    for returns in (market, market * [1, 1e4, 1, 1e-3, 1]):
        row = sv.describe_changes(returns, [300, 480]).loc[300]
        assert row["volatility_ratio"] == pytest.approx(expected)
        assert row["volatility_after"] / row["volatility_before"] == pytest.approx(expected)
