"""The keys that name a cycler's export. They stand apart from its reader, which most cases never import."""

from dataclasses import dataclass

from jellyroll.case.frames import Frame, file_or_frame
from jellyroll.case.schema import key, text


@dataclass(frozen=True, kw_only=True)
class Export:
    """A file or a data frame, and what the user says of its columns where the headings are not enough."""

    file: str | Frame = key(file_or_frame)
    time_column: str | None = key(text, None)
    current_column: str | None = key(text, None)
    time_unit: str | None = key(text, None)
    current_unit: str | None = key(text, None)
