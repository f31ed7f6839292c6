"""The full problems. `full.py` chooses among them, and docs/explanation/architecture.md maps the folders."""
