"""Tables of prices and returns, wide or long."""
