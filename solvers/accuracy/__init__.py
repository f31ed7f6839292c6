"""Error control: the ladder of discretisations, and the estimate that it gives."""
