"""Files of positions, in which every row and column is accounted for."""
