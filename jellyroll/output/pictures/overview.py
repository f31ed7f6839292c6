"""A whole cell's charge or discharge on one slide: its key figures, its temperature field and its curves."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from jellyroll.arrays import Array
from jellyroll.output.pictures.cell import paint_cutaway
from jellyroll.output.pictures.curves import finish, show_zero
from jellyroll.output.pictures.drawing import entitle, figure, heading, styled, thinned
from jellyroll.output.pictures.history import plot_output, plot_temperatures, plot_voltage
from jellyroll.output.pictures.protocol import mark_steps, shade_limits
from jellyroll.output.reports.figures import key_figures
from jellyroll.output.samples import peak_of
from jellyroll.output.wording import clock
from jellyroll.solvers.results.discharge import Discharge
from jellyroll.solvers.results.outputs import ANODE_POTENTIAL
from jellyroll.solvers.results.solution import Solution
from jellyroll.units import CELSIUS_ZERO, HOUR


@styled
def draw_overview(solution: Solution, run: Discharge) -> Figure:
    """The roll at its hottest, beside the current, the voltage or anode potential, and the temperature."""
    sheet, _ = figure(0, 0, (13.2, 7.425))
    grid = sheet.add_gridspec(2, 2, height_ratios=[1, 6.4], width_ratios=[5, 7])
    banner, left, right = (sheet.add_subfigure(place) for place in (grid[0, :], grid[1, 0], grid[1, 1]))
    _write_figures(banner, solution)
    roll, peak = left.subplots(), peak_of(solution)
    paint_cutaway(roll, solution, legend_columns=1)
    roll.set_axis_off()
    roll.set_title(f"Temperature {peak.words}")
    current, potential, temperature = panels = list(right.subplots(3, 1, sharex=True))
    seconds, unit = clock(run.duration)
    time = run.history["time_s"] / seconds
    _plot_rate(current, time, run)
    if ANODE_POTENTIAL in run.outputs and run.history["current_A"].min() < 0:  # only a charge can plate
        plot_output(ANODE_POTENTIAL, potential, time, run)
        potential.set(ylabel="lowest anode\npotential (mV)")
    else:
        plot_voltage(potential, time, run)
    plot_temperatures(temperature, time, run.history)
    if peak.is_peak and solution.temperature_max is not None:
        temperature.plot(peak.time / seconds, solution.temperature_max - CELSIUS_ZERO, "o", color="C3")
    temperature.set(xlabel=f"time ({unit})")
    mark_steps(panels, run, seconds, numbered=False)
    finish(panels)
    right.align_ylabels(panels)
    what = "" if solution.case.name else "The run at a glance"
    return entitle(sheet, heading(solution, what).strip(), size=17)


def _write_figures(banner: SubFigure, solution: Solution) -> None:
    """Each key figure in large type, above its name and its estimated error."""
    figures = key_figures(solution)
    for index, shown in enumerate(figures):
        x = 0.02 + 0.94 * (index + 0.5) / len(figures)
        error = f" (± {shown.error})" if shown.is_rough else ""
        banner.text(
            x, 0.62, shown.value, ha="center", va="center", fontsize=21, weight="bold", color="#1d3557"
        )
        banner.text(x, 0.24, shown.name + error, ha="center", va="center", fontsize=10.5, color="0.3")


def _plot_rate(axes: Axes, time: Array, run: Discharge) -> None:
    rate = HOUR * run.history["current_A"] / run.capacity
    is_charge = rate.min() < 0 and rate.max() <= -1e-6 * rate.min()
    axes.plot(*thinned(time, -rate if is_charge else rate), color="black")
    axes.set(ylabel=f"{'charging' if is_charge else 'discharge'} current\n(C-rate)")
    show_zero(axes)
    shade_limits(axes, time, run)
