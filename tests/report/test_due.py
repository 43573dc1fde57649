"""A review is due only if choosing again could change something."""

import numpy as np
import pandas as pd
import pytest

import segvol as sv
from segvol.report import ReviewCheck, Today


def check(losses, period, n_seen=0):
    """Of 800 quiet days, on some of which the one position loses so many percent."""
    moves = pd.DataFrame(
        {"A": np.resize([0.002, -0.002], 800)}, pd.bdate_range("2015", periods=800)
    )
    for rows, loss in losses.items():
        moves.iloc[list(rows), 0] = -loss / 100
    model = sv.StressVaR(period=period, method="replay").fit(moves)
    return ReviewCheck(Today(model, moves), "expected_shortfall", n_seen)


def test_the_periods_own_days_do_not_make_the_plain_var_near():
    own = check({(610, 630, 650): 5}, (600, 724))
    assert own.nearness == pytest.approx(0.2 / 5) and not own.reasons
    assert "without the period's days is 0.20%, 4% of the stressed 5.00%" in own.words[1]


@pytest.mark.parametrize(("n_seen", "is_due"), [(0, True), (650, True), (651, False), (800, False)])
def test_losses_that_the_choice_knew_of_call_for_no_review(n_seen, is_due):
    near = check({(110, 130, 150, 170): 5, (610, 630, 650): 4.5}, (100, 224), n_seen)
    expected = ["By replay, the plain VaR is 4.50%, 90% of the stressed 5.00%."]
    assert near.reasons == (expected if is_due else [])
