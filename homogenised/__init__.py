"""The reduced models. `registry` lists them; all but P and PR need only NumPy and SciPy."""
