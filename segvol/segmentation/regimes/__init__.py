"""Market-wide regimes by penalised likelihood: the model, its candidates and the search."""
