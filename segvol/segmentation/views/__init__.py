"""What is scored. A new view is one function in ``_named.py``."""
