"""The ways in which a line of a text table may be split into cells.

The standard `csv` splits quoted cells, but the delimiter is simply the one with which a line names the
columns. Of the 40 profiles in the tests, `csv.Sniffer` finds it in 31. CleverCSV 0.8 finds it in all, but
takes 0.2 s to import, and would replace one line: it finds neither the header nor COMSOL's headings.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

_DELIMITERS = "\t;,|"
_WRAPPED = re.compile(r'"((?:[^"]++|"")*+)"[,;\t ]*')
_UNIT = r" [(\[](?:[^()\[\]]|\([^()]*\))*+[)\]]"
_MOST_CHARACTERS = 20_000  # of a header; a cycler's has under 2000
_MOST_WORDS = 1000  # more are prose


@dataclass(frozen=True)
class Dialect:
    """What parts the cells (" " for any run of spaces), and whether each whole row is in quotes."""

    delimiter: str
    wrapped: bool = False

    def split(self, line: str) -> list[str]:
        """The cells of `line`, with any spaces around them."""
        if self.wrapped and (inside := _WRAPPED.fullmatch(line)):
            line = inside[1].replace('""', '"')
        if self.delimiter == " ":
            return line.split()
        if '"' not in line:
            return line.split(self.delimiter)
        try:
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]


def header_readings(line: str) -> Iterator[tuple[Dialect, list[str]]]:
    """Each way to read `line` as two or more headings, the likeliest first."""
    text = line[:_MOST_CHARACTERS].lstrip("%#~ ")
    wrapped = bool(_WRAPPED.fullmatch(text))
    for dialect in (Dialect(delimiter, wrapped) for delimiter in _DELIMITERS if delimiter in text):
        yield dialect, _rejoined([cell.strip() for cell in dialect.split(text)])
    # With spaces, the headings may be aligned in columns, be COMSOL's long ones, or be one word each.
    aligned = re.split(r"\s{2,}", text.strip())
    parameters = _parameters(text)
    long = rf"\S.*?(?:(?:{_UNIT})?{parameters}|{_UNIT}(?= |$)|$)"
    word = rf"\S+(?:{_UNIT})?(?:{parameters})?"
    long_headings = [heading for run in aligned for heading in re.findall(long, run)]
    for headings in (aligned, long_headings, re.findall(word, text)):
        if 1 < len(headings) <= _MOST_WORDS:
            yield Dialect(" "), headings


def _parameters(text: str) -> str:
    """A pattern for what COMSOL puts after a heading, such as " @ t=600, htc=10" or " @ 2: I=5 A".

    One space parts a long heading from the next, so only the end of the line shows whether a unit comes last.
    """
    last_unit = r"(?: [^\s,=]+)?" if re.search(r"=[^\s,=]+ [^\s,=()]+$", text.rstrip()[-200:]) else ""
    return rf" @ (?:\d+: )?(?:[^\s,]+(?: [^\s,=]+)?, )*[^\s,]+{last_unit}"


def _rejoined(cells: list[str]) -> list[str]:
    """The headings, where COMSOL's commas between parameters have cut some in pieces."""
    headings: list[str] = []
    for cell in cells:
        if headings and "@" in headings[-1] and re.fullmatch(r"[\w.]+=[^@]*", cell):
            headings[-1] += f", {cell}"
        else:
            headings.append(cell)
    return headings
