"""Figures of a model's dynamics.

Each takes a `fitkit.models.Population`, the fit of one series, or a model's name with its
parameters: `plot_cobweb("ricker", r=2.2, K=100, n0=5)`. Parameters override those of the first two.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.fitting.options import finite
from fitkit.models.population import Population, checked_count
from fitkit.models.regimes import long_run_sizes
from fitkit.models.steps import find_step_model
from fitkit.models.steps.base import Rates
from fitkit.plots import style

_SHARES_OF_K = (0.05, 0.5, 1.25)


def plot_trajectories(
    population: Any = "logistic",
    *,
    starts: Sequence[float] | None = None,
    steps: int | None = None,
    sigma: float = 0.0,
    seed: int = 0,
    log: bool = False,
    ax: Axes | None = None,
    **parameters: float,
) -> Figure:
    """Size over time from several starts. `sigma` adds a random growth rate each step."""
    model, attrs = _resolve(population, parameters)
    figure, ax = style.figure_and_axes(ax)
    steps = checked_count("steps", _steps_to_settle(model) if steps is None else steps)
    stepped = model.discrete or sigma != 0
    time = model.step * (np.arange(steps + 1) if stepped else np.linspace(0, steps, 400))
    for i, n0 in enumerate(_usual_starts(model) if starts is None else np.ravel(starts)):
        one = replace(model, n0=n0)
        size = one.simulate(time, sigma=sigma, seed=seed + i)[0] if stepped else one.size(time)
        look: dict[str, Any] = {"marker": style.marker(i), "ms": 3, "lw": 0.9} if stepped else {}
        ax.plot(time, size, color=style.colour(i), label=f"from {n0:.4g}", **look)
    if model.K is not None:
        ax.axhline(model.K, color=style.GREY, linestyle=":", linewidth=1, label="K")
    ax.set_yscale("log") if log else ax.set_ylim(bottom=0)
    unit = f" ({attrs['time_unit']})" if attrs.get("time_unit") else ""
    ax.set(xlabel=style.safe_text(f"Time from the start{unit}"), ylabel=style.value_label(attrs))
    ax.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    ax.set_title(str(model), fontsize=10)
    style.caption(figure, attrs, f"Simulated with noise of SD {sigma:g}." if sigma else "")
    return figure


def plot_growth_rates(
    population: Any = "logistic", *, ax: Sequence[Axes] | None = None, **parameters: float
) -> Figure:
    """Total growth, per-capita growth and the reproductive factor against N, in three panels.

    Dashed lines show the same population without crowding: exponential growth.
    """
    model, attrs = _resolve(population, parameters)
    if ax is not None and np.size(np.array(ax, dtype=object)) != 3:
        raise FitkitError("This figure has three panels. Give ax= three axes, or leave it out.")
    figure, axes = (style.figure_and_axes(ax[0])[0], ax) if ax is not None else style.panels(3, 3)
    size = np.linspace(0.004, 1.3, 300) * (model.K or 10 * model.n0)
    rate = "(N' - N)/dt" if model.discrete else "dN/dt"
    kinds = {"growth": f"Total growth, {rate}", "per_capita": "Per-capita growth"}
    for panel, (kind, label) in zip(axes, (kinds | {"factor": "Factor N'/N"}).items(), strict=True):
        panel.axhline(kind == "factor", color=style.GREY, linewidth=0.8)
        panel.plot(size, getattr(model, kind)(size), color=style.BLUE, label=model.model)
        if model.K is not None and model.r is not None:
            free = getattr(replace(model, K=np.inf), kind)(size)
            panel.plot(size, free, "--", color=style.VERMILION, label="exponential")
        panel.set(xlabel=f"{style.value_label(attrs)}, N", ylabel=label, xlim=(0, size[-1]))
    axes[0].legend(frameon=False, fontsize=8)
    axes[1].set_title(str(model), fontsize=10)
    style.caption(figure, attrs)
    return figure


def plot_cobweb(
    population: Any = "discrete_logistic",
    *,
    steps: int = 40,
    ax: Axes | None = None,
    **parameters: float,
) -> Figure:
    """The next size against the present one, and the path from n0 between it and the diagonal."""
    model, attrs = _resolve(population, parameters)
    figure, ax = style.figure_and_axes(ax, (5.2, 5.2))
    path = model.size(model.step * np.arange(checked_count("steps", steps) + 1))
    peak = model.peak or (0, 0)
    top = 1.15 * max(path[np.isfinite(path)].max(), model.K or 0, peak[1])
    size = np.linspace(0, top, 400)
    ax.plot(size, model.next_size(size), color=style.BLUE, label="next size")
    ax.plot(size, size, color=style.GREY, linestyle="--", linewidth=0.8, label="no change")
    corners = np.repeat(path, 2)
    web = corners[:-1], np.append(0, corners[2:])
    ax.plot(*web, color=style.VERMILION, linewidth=0.8, label=f"path from {model.n0:.4g}")
    name = style.value_label(attrs)
    ax.set(xlabel=f"{name} now", ylabel=f"{name} one step later", xlim=(0, top), ylim=(0, top))
    ax.set_aspect("equal")
    ax.legend(frameon=False, fontsize=8, loc="upper left")
    ax.set_title(str(model), fontsize=10)
    style.caption(figure, attrs)
    return figure


def plot_bifurcation(
    population: Any = "discrete_logistic",
    *,
    r_range: tuple[float, float] | None = None,
    ax: Axes | None = None,
    **parameters: float,
) -> Figure:
    """The sizes that a map visits in the long run, for each r. The population's own r is marked."""
    named = isinstance(population, str)
    if (population if named else _resolve(population, {})[0].model) not in _LAST_RATE:
        raise FitkitError(f"Only these models have bifurcations: {', '.join(_LAST_RATE)}.")
    model, attrs = _resolve(population, ({"r": 1.0, "K": 1.0} if named else {}) | parameters)
    own, theta = model.parameters["r"], model.theta or 1.0
    marked = "r" in parameters or not named
    if r_range is None:
        ends = np.array([1.5, _LAST_RATE[model.model]]) / (theta * model.step)
        r_range = (min(ends[0], 0.8 * own), max(ends[1], own)) if marked else tuple(ends)
    if len(r_range) != 2 or not 0 <= finite("r_range", r_range[0]) < finite("r_range", r_range[1]):
        raise FitkitError("r_range must be two rates, 0 or more, the lower first.")
    figure, ax = style.figure_and_axes(ax)
    r = np.linspace(*r_range, 1200)
    shares = long_run_sizes(
        find_step_model(model.model), Rates(r * model.step, r * model.step, {"theta": theta})
    )
    dots = np.broadcast_to(r, shares.shape).ravel(), model.parameters["K"] * shares.ravel()
    ax.plot(*dots, ".", color=style.INK, ms=0.6, mew=0, alpha=0.35, rasterized=True)
    if marked:
        ax.axvline(own, color=style.VERMILION, linewidth=1, label=f"r = {text.number(own, 3)}")
        ax.legend(frameon=False, fontsize=8, loc="lower left")
    ax.set(xlabel=style.parameter_label("r", attrs), xlim=r_range, ylim=(0, None))
    ax.set_ylabel(f"{style.value_label(attrs)} in the long run")
    ax.set_title(model.model, fontsize=10)
    style.caption(figure, attrs)
    return figure


#: The maps that can overshoot K, and the rate per step at which their diagrams end.
_LAST_RATE = {"discrete_logistic": 3.0, "ricker": 4.0, "theta_logistic": 4.0}


def _resolve(given: Any, parameters: dict[str, Any]) -> tuple[Population, dict[Any, Any]]:
    """The population, and the `attrs` of the data that it was fitted to."""
    attrs = given.data.attrs if hasattr(given, "summary") else {}
    return Population.of(given, **parameters), attrs


def _usual_starts(model: Population) -> list[float]:
    if model.K is None:
        return [model.n0, 2 * model.n0, 4 * model.n0]
    others = [share * model.K for share in _SHARES_OF_K]
    return [model.n0, *(size for size in others if abs(size - model.n0) > 0.1 * model.K)]


def _steps_to_settle(model: Population) -> int:
    rate_per_step = abs(model.r * model.step if model.r is not None else 1 - model.parameters["c"])
    return int(
        np.clip(
            (10 if model.K else 3) / max(rate_per_step, 1e-9), 25 if model.discrete else 5, 2000
        )
    )
