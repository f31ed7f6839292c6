"""What a validation can check: fields along a ray, and the columns of `Solution.history`."""

from dataclasses import dataclass, replace

from jellyroll.readers import Column


@dataclass(frozen=True)
class Quantity:
    """A quantity's `words` and `unit`, and the `figure` under which a solution estimates its error.

    Its errors are relative to the `error_scale` of its `kind`.
    """

    words: str
    unit: str
    kind: str
    figure: str


@dataclass(frozen=True)
class Series(Quantity):
    """A quantity against time: its `column` in `Solution.history`, and a `pattern` for a model's heading."""

    column: str
    pattern: str

    @property
    def heading(self) -> Column:
        """The column to look for in a model's table."""
        return Column(self.pattern, self.unit)


TEMPERATURE = r"(?:cell_)?temp(?:erature)?"


def _temperature(words: str, column: str, which: str) -> Series:
    name = rf"(?:t|{TEMPERATURE})"
    return Series(words, "K", "temperature", column, column, rf"{name}_?(?:{which})|(?:{which})_?{name}")


ON_RAY = {
    "potential": Quantity("potential", "V", "potential", "potential_V"),
    "temperature": Quantity("temperature", "K", "temperature", "temperature_K"),
}
# To check another column of `Solution.history`, give it a line here.
OVER_TIME = {
    "temperature_max": _temperature("hottest temperature", "temperature_max_K", "max|maximum|peak|hottest"),
    "temperature_min": _temperature("coldest temperature", "temperature_min_K", "min|minimum|coldest"),
}
_IN_A_DISCHARGE = OVER_TIME | {
    # PyBaMM's means are "Volume-averaged cell temperature" and "X-averaged cell temperature".
    "temperature_mean": _temperature(
        "mean temperature", "temperature_mean_K", "mean|avg|(?:volume_|x_)?averaged?"
    ),
    "temperature_surface": _temperature(
        "surface temperature", "temperature_surface_K", "surface|surf|skin|can"
    ),
}
_VOLTAGE = r"(?:(?:terminal|cell|battery)_?)?voltage|[uv](?:_?(?:cell|term|terminal))?|ecell"
IN_A_DISCHARGE = {
    "voltage": Series(
        "terminal voltage", "V", "terminal", "terminal_voltage_V", "terminal_voltage_V", _VOLTAGE
    ),
    **{name: replace(s, figure=s.column.replace("_K", "_history_K")) for name, s in _IN_A_DISCHARGE.items()},
}
# What the errors of each kind are relative to.
SCALES = {"potential": "voltage loss", "temperature": "peak temperature rise", "terminal": "1 V"}
