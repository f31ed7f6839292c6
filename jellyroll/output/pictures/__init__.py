"""The pictures of results. `catalogue` says which a result has, and `drawing` holds what they share."""
