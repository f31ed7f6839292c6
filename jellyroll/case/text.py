"""Reading a text file in whichever encoding it was saved."""

import codecs
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from jellyroll.errors import CaseWarning, InputError

_MAX_BYTES = 200_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_READ: ContextVar[list[Path]] = ContextVar("files read")


@contextmanager
def files_read() -> Iterator[list[Path]]:
    """A list that gains the real path of each file that `read_text` reads within the block."""
    paths: list[Path] = []
    token = _READ.set(paths)
    try:
        yield paths
    finally:
        _READ.reset(token)


def read_text(path: Path) -> str:
    """The text of the file, with plain line ends and no byte-order mark."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    _READ.get([]).append(path.resolve())
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path} is past the limit of {_MAX_BYTES // 10**6} MB")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        # Most code pages agree on the signs that units use. Anything else is a guess, but only in free text.
        if "\0" not in text and re.search(r"[^\x00-\x7fµ°²³·\xa0]", text):
            message = (
                f"{path} is not UTF-8, and was read as Windows-1252: if a name looks wrong, save it as UTF-8"
            )
            warnings.warn(message, CaseWarning, stacklevel=2)
    if "\0" in text:
        raise InputError(f"{path} is not a text file: save it as text or CSV, in UTF-8")
    return re.sub("\r+\n?", "\n", text.replace("\ufeff", "")).rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head[1::2].count(0) > len(head) / 3:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 3 else "utf-8"
