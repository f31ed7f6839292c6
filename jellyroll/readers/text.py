"""Reading a text file in whichever encoding it was saved.

Tables have too few letters past ASCII to guess a code page from. charset-normalizer 3.5 misread each of four
headers in Windows-1252, such as "T [°C]" and "I (µA)". So the rule is fixed: UTF-16 or UTF-32 where the bytes
show it, and otherwise UTF-8, with Windows-1252 for what is not.
"""

import codecs
import io
import os
import re
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from jellyroll.errors import CaseWarning, InputError
from jellyroll.readers.limits import MAX_CASE_BYTES, MAX_LINE, MAX_TABLE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD = 400  # bytes that show UTF-16 without a mark, in which every other byte of Latin text is zero
_READ: ContextVar[list[Path]] = ContextVar("files read")


@contextmanager
def files_read() -> Iterator[list[Path]]:
    """A list that gains the real path of each file that is read within the block."""
    paths: list[Path] = []
    token = _READ.set(paths)
    try:
        yield paths
    finally:
        _READ.reset(token)


def read_text(path: Path) -> str:
    """The text of a case file, with plain line ends and no byte-order mark."""
    with _opened(path, MAX_CASE_BYTES) as file:
        data = file.read(MAX_CASE_BYTES + 1)
    _check_size(path, len(data), MAX_CASE_BYTES)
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
        raise _not_text(path)
    return re.sub("\r+\n?", "\n", text.replace("\ufeff", "")).rstrip("\x1a")


def read_lines(path: Path) -> Generator[str, None, None]:
    """The lines of a table, without their ends. Only a block of the file is in memory at a time."""
    with _opened(path, MAX_TABLE_BYTES) as file:
        encoding = _encoding(file.peek(_HEAD))
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        size, unfinished = 0, ""
        with io.TextIOWrapper(file, encoding, errors) as stream:
            while block := stream.read(MAX_LINE):
                size += len(block)
                _check_size(path, size, MAX_TABLE_BYTES)  # a pipe has no size to check beforehand
                *lines, unfinished = (unfinished + block).split("\n")
                yield from (_mended(line, path) for line in lines)
                if len(unfinished) > MAX_LINE:
                    raise InputError(f"{path}: has a line past the limit of {MAX_LINE:,} characters")
        yield _mended(unfinished.rstrip("\x1a"), path)


def _mended(line: str, path: Path) -> str:
    """The line without byte-order marks, and read as Windows-1252 if it is not UTF-8."""
    if "\0" in line:  # Digatron ends its title with one
        line = line.strip("\0")
        if "\0" in line:
            raise _not_text(path)
    if line.isascii():
        return line
    if re.search("[\udc80-\udcff]", line):
        line = line.encode(errors="surrogateescape").decode("cp1252", errors="replace")
    return line.replace("\ufeff", "")


@contextmanager
def _opened(path: Path, most_bytes: int) -> Iterator[io.BufferedReader]:
    try:
        with path.open("rb") as file:
            _READ.get([]).append(path.resolve())
            _check_size(path, os.fstat(file.fileno()).st_size, most_bytes)
            yield file
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _check_size(path: Path, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise InputError(f"{path} is too large: it is past the limit of {most_bytes // 10**6} MB")


def _not_text(path: Path) -> InputError:
    return InputError(f"{path} is not a text file: save or export it as text or CSV, in UTF-8")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_HEAD]
    if head[1::2].count(0) > len(head) / 3:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 3 else "utf-8"
