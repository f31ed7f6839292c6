"""What every model returns: a solution, its electrical and thermal parts, and their fields."""
