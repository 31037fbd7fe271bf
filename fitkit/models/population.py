"""A growth model with numbers filled in, to explore its dynamics."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.models import regimes
from fitkit.models.steps import STEP_MODELS, find_step_model
from fitkit.models.steps.base import Rates, StepModel, check_parameters
from fitkit.models.steps.strides import walk

_MOST_STEPS = 1_000_000
_CHANGEABLE = ("r", "K", "n0", "theta", "c", "step")
_quiet = np.errstate(all="ignore")


@dataclass(frozen=True)
class Population:
    """A model and its parameters, such as `Population("ricker", r=2.2, K=100, n0=5)`.

    `logistic` and `exponential` run in continuous time. The others jump once a `step`. `r` is per
    unit of time. `gompertz` takes `c` in its place, and `theta_logistic` takes `theta` as well.
    The first size, `n0`, is K/20 unless given, or 1 where there is no K.
    """

    model: str = "logistic"
    _: KW_ONLY
    r: float | None = None
    K: float | None = None
    n0: float = None  # type: ignore[assignment]  # filled in below
    theta: float | None = None
    c: float | None = None
    step: float = 1.0

    def __post_init__(self) -> None:
        needed = self._steps.names
        if set(self.parameters) != set(needed):
            raise FitkitError(
                f"The {self.model} model takes {' and '.join(needed)}, but was given "
                f"{' and '.join(self.parameters) or 'none'}."
            )
        check_parameters(self.parameters, self._steps)
        usual = np.nan_to_num(1.0 if self.K is None else np.divide(self.K, 20), posinf=1.0)
        given = {**self.parameters, "n0": usual if self.n0 is None else self.n0, "step": self.step}
        check_parameters(given)
        for name, value in given.items():
            if np.ndim(value):
                raise FitkitError(f"{name} must be one number. Make a Population for each value.")
            object.__setattr__(self, name, float(value))
        if self.K is not None and (self.r or 0) < 0:
            raise FitkitError("A population with a K needs r >= 0. For a decline, use exponential.")

    def __repr__(self) -> str:
        shown = self.parameters | {"n0": self.n0} | ({"step": self.step} if self.step != 1 else {})
        return f"Population({self.model!r}, {', '.join(f'{k}={v:.6g}' for k, v in shown.items())})"

    def __str__(self) -> str:
        values = ", ".join(f"{name} = {value:.4g}" for name, value in self.parameters.items())
        return f"{self.model}, {values}: {self.regime}"

    @classmethod
    def of(cls, source: Any, **changes: Any) -> "Population":
        """From the fit of one series, another population or a model's name, with any changes."""
        for name in changes.keys() - set(_CHANGEABLE):
            raise unknown_name("parameter", name, _CHANGEABLE)
        if isinstance(source, str):
            return cls(source, **changes)
        if isinstance(source, Population):
            return replace(source, **changes)
        return cls(**(_estimates(source) | changes))

    @classmethod
    def from_rates(
        cls,
        *,
        birth: float,
        death: float,
        birth_drop: float = 0.0,
        death_rise: float = 0.0,
        n0: float = 1.0,
        discrete: bool = False,
    ) -> "Population":
        """From per-capita rates of birth, b - a N, and of death, d + c N.

        Then r = b - d and K = (b - d)/(a + c), with a = `birth_drop` and c = `death_rise`. If
        `discrete`, b young are born to each and a share d of all die each step, so that the
        reproductive factor is R = (1 + b)(1 - d), and r = ln R.
        """
        crowding = {"birth_drop": birth_drop, "death_rise": death_rise}
        check_parameters({"birth": birth, "death": death, **crowding})
        crowded = birth_drop + death_rise > 0
        if discrete and (crowded or death >= 1):
            raise FitkitError("Discrete rates need death below 1, and no birth_drop or death_rise.")
        if crowded and birth <= death:
            raise FitkitError("There is no K unless birth exceeds death at low density.")
        r = np.log((1 + birth) * (1 - death)) if discrete else birth - death
        if crowded:
            return cls("logistic", r=r, K=r / (birth_drop + death_rise), n0=n0)
        return cls("exponential", r=r, n0=n0)

    @property
    def parameters(self) -> dict[str, float]:
        named = {"r": self.r, "c": self.c, "K": self.K, "theta": self.theta}
        return {name: value for name, value in named.items() if value is not None}

    @property
    def discrete(self) -> bool:
        return self._steps.discrete

    @_quiet
    def size(self, time: ArrayLike) -> Array:
        """N at each time since the start: the closed form, or the map applied step by step."""
        times = np.asarray(time, dtype=float)
        if self.discrete:
            return self.simulate(times.ravel(), sigma=0.0)[0].reshape(times.shape)
        decay = -self.parameters["r"] * times
        return 1 / (np.exp(decay) / self.n0 - (np.expm1(decay) / self.K if self.K else 0))

    def solve(self, time: ArrayLike) -> Array:
        """N at each time, by integrating dN/dt numerically with SciPy."""
        from scipy.integrate import solve_ivp

        if self.discrete:
            raise FitkitError(f"The {self.model} model has no differential equation. Use size().")
        times = checked_times(time)
        span = (0, max(times.max(), 1e-9))
        solution = solve_ivp(
            lambda _, size: self.growth(size), span, [self.n0], "DOP853", dense_output=True,
            rtol=1e-12, atol=1e-300,
        )  # fmt: skip
        if not solution.success:
            raise FitkitError("The population outgrows what can be computed. Use a shorter time.")
        return solution.sol(times)[0].reshape(np.shape(time))

    @_quiet
    def simulate(self, time: ArrayLike, *, sigma: float, runs: int = 1, seed: int = 0) -> Array:
        """Sizes as (runs, times), with a random growth rate each step.

        The noise in ln N has standard deviation `sigma` over one unit of time.
        """
        check_parameters({"sigma": sigma})
        steps = checked_times(time) / self.step
        if self.discrete and not np.allclose(steps, steps.round(), rtol=0, atol=1e-6):
            raise FitkitError(
                f"The {self.model} model jumps once a step, so times must be multiples of "
                f"{self.step:g}."
            )
        if steps.max() > _MOST_STEPS:
            raise FitkitError(f"That is over {_MOST_STEPS:,} steps. Use a shorter time.")
        wanted = steps.round(6)
        stops = np.union1d(wanted, np.arange(steps.max()))
        rng, spread, rates = np.random.default_rng(seed), sigma * np.sqrt(self.step), self._rates
        path = [np.full(checked_count("runs", runs), np.log(self.n0))]
        for span in np.diff(stops, prepend=0):
            path.append(walk(self._steps, path[-1], span, rates, spread, rng))
        return np.exp(np.array(path)[1 + np.searchsorted(stops, wanted)].T)

    def next_size(self, size: ArrayLike) -> Array:
        """N one step later."""
        return np.multiply(size, self.factor(size))

    @_quiet
    def factor(self, size: ArrayLike) -> Array:
        """The reproductive factor N'/N over one step."""
        log_size = np.log(np.maximum(size, 1e-300))
        return np.exp(self._steps.advance(log_size, 1.0, self._rates)[0] - log_size)

    def per_capita(self, size: ArrayLike) -> Array:
        """Growth for each individual per unit of time: (dN/dt)/N, or (N' - N)/(N dt) for a map."""
        if self.discrete:
            return (self.factor(size) - 1) / self.step
        return self.parameters["r"] * (1 - np.asarray(size) / (self.K or np.inf))

    def growth(self, size: ArrayLike) -> Array:
        """Total growth per unit of time."""
        return np.multiply(size, self.per_capita(size))

    @property
    @_quiet
    def peak(self) -> tuple[float, float] | None:
        """The size from which a map goes highest, and that height; None if it only rises."""
        start = float(self._steps.peak(self._rates))
        return (start, float(self.next_size(start))) if np.isfinite(start) else None

    @property
    @_quiet
    def lyapunov(self) -> float:
        """The Lyapunov exponent per unit of time: positive in chaos. NaN if nothing persists."""
        point = self._steps.point_at(self._rates)
        return float(regimes.lyapunov_exponent(self._steps, point[None])[0]) / self.step

    @property
    @_quiet
    def regime(self) -> str:
        """What happens in the long run, such as "damped oscillation", "cycles" or "chaos"."""
        return regimes.regime(self._steps, self._rates, np.array([self.lyapunov]))[0]

    @property
    def _steps(self) -> StepModel:
        return find_step_model(self.model)

    @property
    def _rates(self) -> Rates:
        return self._steps.rates(self.parameters, self.step)


def _estimates(fit: Any) -> dict[str, Any]:
    """The arguments of a Population for one fitted series."""
    if not hasattr(fit, "summary"):
        raise FitkitError(f"Expected a model's name or a fit, not {type(fit).__name__}.")
    row = fit.summary.iloc[0]
    if len(fit) != 1:
        raise FitkitError(f"Choose one of the {len(fit)} series, as in fits[{row['series']!r}].")
    names = STEP_MODELS[row["model"]].names if row["model"] in STEP_MODELS else ("map",)
    if not set(names) <= set(row.index) & set(_CHANGEABLE):
        raise FitkitError(
            f"The {row['model']} curve has no dynamics here. Fit the logistic or the exponential, "
            "or any model with process noise."
        )
    if missing := [name for name in names if not np.isfinite(row[name])]:
        raise FitkitError(
            f"The fit of {row['series']!r} has no {' or '.join(missing)}, so its dynamics are "
            "unknown. See its warnings, or fit the exponential model."
        )
    start = {"n0": row["n0"] if row["n0"] > 0 else None, "step": row.get("step", 1.0)}
    return {"model": row["model"], **start, **{name: row[name] for name in names}}


def checked_times(time: ArrayLike) -> Array:
    check_parameters({"time": time})
    if not np.size(time):
        raise FitkitError("No times were given. Give some, such as range(50).")
    return np.ravel(np.asarray(time, dtype=float))


def checked_count(name: str, given: Any, least: int = 1) -> int:
    if not isinstance(given, int | np.integer) or given < least:
        raise FitkitError(f"{name} must be a whole number, {least} or more, not {given!r}.")
    return int(given)
