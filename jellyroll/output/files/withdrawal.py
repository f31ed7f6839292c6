"""Withdrawing the reports of an earlier validation, so that they cannot be taken for those of the next."""

from collections.abc import Collection
from pathlib import Path

from jellyroll.output.files.folder import is_among, reported, set_aside, tell_of
from jellyroll.output.files.record import REPORT, contents, unchanged_files

RECORD = "validation.json"
# Each report, and words by which it is known even without a record.
REPORTS = {
    RECORD: b'"passed"',
    "validation.xml": b"jellyroll validate",
    "validation.md": b"## Passed",
    REPORT: b'content="jellyroll validate"',
}


def withdraw_verdict(folder: Path, sources: Collection[Path] = ()) -> dict[Path, Path]:
    """Remove the reports in `folder`. Returns the new names of those that are set aside instead.

    Those are the reports that were changed, that have no record, or that are among the run's `sources`.
    """
    reports = {folder / name for name, words in REPORTS.items() if words in contents(folder / name)}
    if not reports:
        return {}
    with reported(folder):
        recorded, picture = unchanged_files(folder, RECORD), folder / "validation.png"
        if not recorded and picture.is_file():  # its title gives the verdict too
            reports.add(picture)
        disposable = {path for path in recorded if not is_among(path, sources)}
        for path in disposable:
            path.unlink(missing_ok=True)
        kept = set_aside(reports - disposable)
    tell_of(kept)
    return kept
