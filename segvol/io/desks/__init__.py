"""A desk's own figures: its profit and loss, and its VaR."""
