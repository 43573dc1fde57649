"""
Which dampening and threshold suit my data?
===========================================

A grid search scores each detector by how well its last segment predicts the days that follow.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import segvol as sv

returns = sv.log_returns(sv.datasets.load_sample_prices().loc["2007":"2012"].iloc[:, :10])
search = GridSearchCV(
    sv.make_detector(random_state=0),
    {
        "garchresidualtransformer__dampening": [1.0, 3.0, 30.0],
        "doublecusumsegmenter__threshold__alpha": [0.01, 0.05],
    },
    scoring=sv.metrics.predictive_log_likelihood,
    cv=TimeSeriesSplit(3, test_size=250),
).fit(returns)
print(search.best_params_)

results = pd.DataFrame(search.cv_results_).rename(columns=lambda name: name.split("__")[-1])
scores = results.pivot(index="dampening", columns="alpha", values="mean_test_score")
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
scores.plot(ax=ax, logx=True, marker="o", ylabel="Log-likelihood of a held-out day")
