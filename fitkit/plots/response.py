"""Rates against dose, temperature or substrate, with their curves and bands."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, NullFormatter

from fitkit.core.arrays import Array
from fitkit.groups.wording import percent
from fitkit.plots import style
from fitkit.plots.colours import colours_of
from fitkit.plots.look import current
from fitkit.responses.analysis import GroupResponse
from fitkit.responses.doses import axis_title
from fitkit.responses.experiment import Experiment
from fitkit.responses.result import Response, groups_of
from fitkit.responses.sentences import group_name, title

#: More groups than this get a panel each.
_MOST_TOGETHER = 4
_MOST_PANELS = 48


def plot_response(result: Response, ax: Axes | None = None) -> Figure:
    """Doses are on a log axis, with the controls at its left."""
    groups = groups_of(result)
    groups = [groups[i] for i in current().ordered([group.name for group in groups])]
    experiment, hidden = groups[0].experiment, 0
    with np.errstate(all="ignore"):
        if ax is not None or len(groups) <= _MOST_TOGETHER:
            figure, ax = style.figure_and_axes(ax)
            _draw(ax, groups)
            _name_axes(ax, experiment)
            if len(groups) > 1:
                _legend(ax, groups)
        else:
            figure, hidden = _panels(groups[:_MOST_PANELS]), len(groups) - _MOST_PANELS
    more = f"{hidden:,} more groups are not drawn." if hidden > 0 else ""
    style.caption(figure, experiment.table.attrs, *_key(groups), more)
    return figure


def _panels(groups: list[GroupResponse]) -> Figure:
    figure, axes = style.panels(len(groups), size=(3.0, 2.3))
    for ax, group in zip(axes, groups, strict=True):
        _draw(ax, [group])
        _name_axes(ax, group.experiment)
        ax.set_title(_label(group), fontsize=9)
    return figure


def _legend(ax: Axes, groups: list[GroupResponse]) -> None:
    """With a line through each marker, which would otherwise pass for a well."""
    handles = [
        Line2D([], [], color=_colour(group), marker=_marker(i), ms=4, label=_label(group))
        for i, group in enumerate(groups)
    ]
    ax.legend(handles=handles, fontsize=9, edgecolor="none", framealpha=0.7)


def _colour(group: GroupResponse) -> str:
    return colours_of(group.experiment.group.names)[group.name]


def _marker(index: int) -> str:
    """Never the triangle that stands for no growth."""
    return "os^DPX"[index % 6]


def _key(groups: list[GroupResponse]) -> list[str]:
    experiment, question = groups[0].experiment, groups[0].question
    bars = any(np.isfinite(group.answer.estimate) for group in groups)
    marks = "Bands" + f", and the bars that mark the {title(experiment)}," * bars
    sentences = [f"{marks} are {percent(question.level)} intervals."] * any(map(_has_band, groups))
    if any(_has_curve(group) and not _has_band(group) for group in groups):
        sentences.append("A band that is wider than the range of the data is not drawn.")
    if any(_has_curve(group) and not group.responds for group in groups):
        sentences.append("A dashed curve is not shown to fit better than a flat line.")
    if any(len(group.fits) > 1 and _has_curve(group) for group in groups):
        sentences.append(f"Each thin line is one {' / '.join(experiment.curve_labels)}.")
    if experiment.rates.censored[experiment.used].any():
        sentences.append("Open triangles did not grow, and stand at their detection limits.")
    if any(len(_left_out(group)[0]) for group in groups):
        sentences.append("Crosses were too uncertain to use.")
    if len(groups) == 1 and groups[0].warnings:
        sentences.append(f"Status: {groups[0].status} ({', '.join(groups[0].warnings)}).")
    return sentences


def _has_curve(group: GroupResponse) -> bool:
    return bool(group.curves) and not group.runs_wrong_way


def _has_band(group: GroupResponse) -> bool:
    """Two cultures that disagree give a band that would cover the whole figure."""
    if not _has_curve(group):
        return False
    x, y, _ = group.wells
    tested = np.unique(x)
    fitted, _, upper = group.even_band(np.linspace(tested[:-1], tested[1:], 9).ravel())
    return bool(np.max(upper - fitted) < np.abs(y).max())


def _left_out(group: GroupResponse) -> tuple[Array, Array]:
    experiment = group.experiment
    x, y = experiment.rates.x, experiment.table.value
    shown = experiment.members(group.code) & (experiment.reason == "undetermined") & np.isfinite(y)
    return x[shown], y[shown]


def _label(group: GroupResponse) -> str:
    status = "" if group.status == "ok" else f" ({group.status})"
    return style.safe_text(group_name(group), 40) + status


def _name_axes(ax: Axes, experiment: Experiment) -> None:
    question = experiment.question
    ax.set_xlabel(style.safe_text(axis_title(question.x, experiment.doses, question.curve.axis)))
    ax.set_ylabel(style.parameter_label(question.param, experiment.table.attrs))


def _draw(ax: Axes, groups: list[GroupResponse]) -> None:
    experiment = groups[0].experiment
    x, y, _ = experiment.rates.take(experiment.used)
    control, axis = None, experiment.question.curve.axis
    if axis.direction < 0 and np.any(x > 0):
        low, high = x[x > 0].min(), x.max()
        room = max(high / low, 4) ** 0.04
        control = low / room**4 if np.any(x == 0) else None
        grid = np.geomspace(low / room, high * room, 240)
        _log_axis(ax, np.unique(x[x > 0]), control, room)
    else:
        room = 0.06 * (np.ptp(x) or 1)
        grid = np.linspace(0 if axis.is_amount else x.min() - room, x.max() + room, 240)
    low, high = min(y.min(), 0), max(y.max(), 0)
    reach = (high - low) or 1
    for index, group in enumerate(groups):
        _draw_wells(ax, group, index, control)
        if _has_curve(group):
            _draw_curves(ax, group, grid, control)
        _draw_key(ax, group)
    # A band is not let to squash the data.
    ax.set_ylim(low - 0.05 * reach, min(ax.get_ylim()[1], high + 0.25 * reach))


def _log_axis(ax: Axes, doses: Array, control: float | None, room: float) -> None:
    ax.set_xscale("log")
    low, high = doses[0] / room, doses[-1] * room
    ax.set_xlim((control or doses[0]) / room**1.2, high)
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    steps = [1] if high / low > 300 else [1, 2, 5]
    major, minor = (
        [tick for tick in np.outer(decades, each).ravel() if low <= tick <= high]
        for each in (steps, range(1, 10))
    )
    if len(major) < 4 and len(steps) > 1:
        major, minor = list(doses[:: 1 + len(doses) // 7]), []
    major = major[:: 1 + len(major) // 9]
    places, labels = major, [f"{tick:g}" for tick in major]
    if control is not None:
        places, labels = [control, *places], ["0", *labels]
        cut: dict[str, Any] = {"marker": [(-0.5, -1), (0.5, 1)], "ms": 8, "ls": "none"}
        cuts = control * room ** np.array([1.85, 2.15])
        along = ax.get_xaxis_transform()
        ax.plot(cuts, [0, 0], transform=along, clip_on=False, color=style.ink(ax), **cut)
    ax.set_xticks(places, labels)
    ax.xaxis.set_minor_locator(FixedLocator(minor))
    ax.xaxis.set_minor_formatter(NullFormatter())


def _draw_wells(ax: Axes, group: GroupResponse, index: int, control: float | None) -> None:
    x, y, censored = group.wells
    marks: list[tuple[Array, Array, dict[str, Any]]] = [
        (x[~censored], y[~censored], {"marker": _marker(index), "ms": 4, "alpha": 0.7}),
        (x[censored], y[censored], {"marker": "v", "ms": 6, "markerfacecolor": "none"}),
        (*_left_out(group), {"marker": "x", "ms": 4, "alpha": 0.5}),
    ]
    for at, height, look in marks:
        at = np.where(at == 0, control or 0, at)
        ax.plot(at, height, linestyle="none", color=_colour(group), **look)


def _draw_curves(ax: Axes, group: GroupResponse, grid: Array, control: float | None) -> None:
    colour, stretches = _colour(group), [(grid, grid)]
    if control is not None:
        room = (grid[0] / control) ** (1 / 3)
        stretches.append((np.array([control / room, control * room]), np.zeros(2)))
    for drawn, x in stretches:
        fitted, lower, upper = group.band(x)
        if _has_band(group):
            ax.fill_between(drawn, lower, upper, color=colour, alpha=0.15, linewidth=0)
        ax.plot(drawn, fitted, "-" if group.responds else "--", color=colour, linewidth=1.8)
        for fit in group.fits if len(group.fits) > 1 else ():
            ax.plot(drawn, fit.rate(x), color=colour, linewidth=0.5, alpha=0.7)


def _draw_key(ax: Axes, group: GroupResponse) -> None:
    estimate, _, *limits = group.answer
    if np.isnan(estimate):
        return
    height, view = group.band(np.array([estimate]))[0, 0], ax.get_xlim()
    if view[0] <= estimate <= view[1]:
        ax.plot(np.clip(limits, *view), [height] * 2, color=style.ink(ax), lw=1.2, scalex=False)
        ax.plot(estimate, height, "o", color=_colour(group), mec=style.ink(ax), ms=6.5)
