"""The description of a cell and of what is done to it. Nothing here imports a numerical library."""
