"""What makes our classes scikit-learn estimators."""
