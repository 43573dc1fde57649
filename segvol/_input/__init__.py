"""Reading and checking the tables that users pass to estimators."""
