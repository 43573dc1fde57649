"""``segvol daily`` and ``segvol history``, which parse and print for ``RiskLog``."""
