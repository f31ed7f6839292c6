"""A key that holds a number or a table. The readers of tables are imported only for a case that has one."""

from collections.abc import Mapping
from typing import Any

from jellyroll.case.frames import is_frame, names_file
from jellyroll.case.lookup import Lookup
from jellyroll.case.schema import Reader, quantity


def tabulated(unit: str, names: str, *, sign: str = "positive") -> Reader:
    """A number or a `Lookup` in `unit`. In a file, its column's name matches the pattern `names`.

    In `names`, "#" stands for the number of the RC pair that the key belongs to, counted from 1.
    """

    def read(value: Any, path: str) -> float | Lookup:
        if not (isinstance(value, list | tuple | Mapping) or names_file(value) or is_frame(value)):
            return quantity(unit, sign=sign)(value, path)
        from jellyroll.case.lookup_reading import read_lookup

        return read_lookup(value, unit, names, sign, path)

    return read
