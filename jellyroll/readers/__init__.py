"""The readers of other people's files. The rest of jellyroll uses only the names in `__all__`.

    read_profile       a load against time, from a cycler's export or a list of steps, and what was measured
    read_property      a property of the equivalent circuit, against the state of charge and more
    read_temperatures  the temperature of the surroundings against time
    read_table         the columns that a `Layout` names, such as another model's results

Each takes a file's path or a `Frame`, converts to SI, and says which columns it used and which it ignored.
All rest on `sheet`, which finds a table's header and collects its columns as text.

Write `readers.read_profile(...)` where it is called. A name's module is then imported at its first use, and
a case that names no table pays for none of them.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jellyroll.readers.clocks import snapped
    from jellyroll.readers.columns import Layout, read_arrays, read_table
    from jellyroll.readers.contents import ColumnsRead, Load, Measured, Points, Sign, as_fractions
    from jellyroll.readers.frames import Frame, as_frame, is_frame
    from jellyroll.readers.headings import Column, conversion
    from jellyroll.readers.limits import MAX_ROWS
    from jellyroll.readers.profile import read_profile
    from jellyroll.readers.properties import read_property
    from jellyroll.readers.temperatures import read_temperatures
    from jellyroll.readers.text import files_read, read_text

__all__ = [
    "MAX_ROWS",
    "Column",
    "ColumnsRead",
    "Frame",
    "Layout",
    "Load",
    "Measured",
    "Points",
    "Sign",
    "as_fractions",
    "as_frame",
    "conversion",
    "files_read",
    "is_frame",
    "read_arrays",
    "read_profile",
    "read_property",
    "read_table",
    "read_temperatures",
    "read_text",
    "snapped",
]

# Lightest first: a name is taken from the first module that has it, so nothing heavier is imported.
_MODULES = (
    "text",
    "frames",
    "contents",
    "headings",
    "clocks",
    "columns",
    "properties",
    "profile",
    "temperatures",
)


def __getattr__(name: str) -> Any:
    for module in _MODULES if name in __all__ else ():
        if name in (found := vars(importlib.import_module(f"{__name__}.{module}"))):
            return found[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
