"""A validation's errors as a table."""

from jellyroll.comparisons.verdict import Validation


def verdict_table(validation: Validation) -> tuple[list[str], list[list[str]]]:
    """The header, and a row for each quantity that was checked."""
    of_spread = {name: f"{error:.3g}" for name, error in validation.spread_errors.items()}
    limit, spread_limit = (
        f"{x:g}" if x else "none" for x in (validation.threshold, validation.spread_threshold)
    )
    rows = [
        [
            check.quantity.words,
            f"{check.error:.3g}",
            limit,
            of_spread.get(name, "no spread"),
            spread_limit,
            f"{check.reference_error:.1e}",
        ]
        for name, check in validation.checks.items()
    ]
    header = [
        "quantity",
        "largest error",
        "threshold",
        "error / spread",
        "its limit",
        "reference's own error",
    ]
    return header, rows
