"""``segvol daily``: one day's figures, beside those of the days in its log."""
