"""Time integration of the local models, with the foils and the heat condensed to matrices."""
