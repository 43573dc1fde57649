"""Which intervals are tested. A new search is one function in ``_strategies.py``."""
