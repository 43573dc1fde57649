import copy

import numpy as np
import pytest

import segvol as sv


class Breaks:
    def fit_predict(self, X, y=None):
        return np.repeat([0, 1, 2], 300)


@pytest.fixture
def model():
    sizes = np.repeat([0.01, 0.05, 0.02], 300)[:, None]
    returns = np.random.default_rng(0).normal(size=(900, 3)) * sizes
    return sv.StressVaR(Breaks(), period=(0, 199)).fit(returns)


def test_a_calming_is_no_crisis(model):
    kinds = model.candidates_.query("kind in ('crisis', 'stretch')").set_index("start")["kind"]
    assert kinds[600] == "stretch"
    assert "crisis" not in kinds[kinds.index > 600].tolist()


def test_a_rise_is_a_crisis():
    sizes = np.repeat([0.01, 0.02, 0.05], 300)[:, None]
    returns = np.random.default_rng(0).normal(size=(900, 3)) * sizes
    table = sv.StressVaR(Breaks(), period=(600, 899)).fit(returns).candidates_
    assert table.query("start == 300")["kind"].tolist() == ["crisis"]


def test_a_model_of_format_3_gets_an_unknown_support(model):
    state = copy.deepcopy(model.__getstate__()) | {"format": 3}
    del state["fitted"]["candidates_"]["support"]
    loaded = sv.StressVaR()
    loaded.__setstate__(state)
    assert list(loaded.candidates_) == list(model.candidates_)
    assert loaded.candidates_["support"].isna().all()
