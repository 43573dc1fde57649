"""Rules for the period. A new one is a file here, with a ``protocols.PeriodRule`` in it."""
