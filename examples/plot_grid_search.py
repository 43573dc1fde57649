"""
Which dampening and threshold suit my data?
===========================================

A grid search scores each detector by how well all its breaks explain the returns, less a penalty
for each. The candidates share their work through a ``memory``.
"""

import tempfile

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV

import segvol as sv

returns = sv.log_returns(sv.datasets.load_sample_prices().loc["2007":"2013"])
with tempfile.TemporaryDirectory() as folder:
    search = GridSearchCV(
        sv.make_detector(random_state=0, memory=folder),
        {
            "garchresidualtransformer__dampening": [1.0, 3.0, 10.0, 30.0],
            "doublecusumsegmenter__threshold__alpha": [0.0001, 0.05, 0.5],
        },
        cv=sv.model_selection.WholeSample(),
    ).fit(returns)
print(search.best_params_)

results = pd.DataFrame(search.cv_results_).rename(columns=lambda name: name.split("__")[-1])
scores = results.pivot(index="dampening", columns="alpha", values="mean_test_score")
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
scores.plot(ax=ax, logx=True, marker="o", ylabel="Penalised log-likelihood, over no break")
