"""The full problems. `full.py` chooses among them, and docs/architecture.md says what each folder holds."""
