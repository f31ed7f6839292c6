"""Error control by p-refinement: the discretisation at each level, the loop over them, and the estimate."""
