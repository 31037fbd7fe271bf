"""Draw from any vectorised log-density with emcee, until the draws can be trusted.

Independent ensembles run in rounds. Most steps propose from a Student t mixture shaped like the
posterior, and the rest are differential evolution, which needs no such guess. A round that fails
the checks becomes warm-up: the mixture is refitted to it and later rounds run longer.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.parallel import report_progress
from fitkit.estimators.posterior.laplace import LogDensity
from fitkit.estimators.posterior.mixture import Mixture

CHAINS, DRAWS = 4, 1000
MAX_R_HAT, MIN_ESS = 1.01, 1000.0

#: Steps between kept draws, round by round. Refitting often helps more than running long.
_THINNING = (2, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64)
_WARM_UP_STEPS = 8
_CANDIDATES_PER_WALKER = 4
#: Below this acceptance rate the first guess at the shape may have missed part of the posterior.
_GOOD_GUESS = 0.55
#: A tempered ensemble samples the density to this power, and leads the mixture along ridges.
_TEMPERING = 0.3
_PILOT_ROUNDS, _PILOT_DRAWS = 2, 6000
#: A pilot stands in for this many of the first, short rounds.
_PILOT_SKIPS = 2


@dataclass(frozen=True)
class Chains:
    #: (CHAINS, DRAWS, dimensions). A chain is one ensemble, walker after walker.
    draws: Array
    #: The worst over the dimensions: rank-normalised split R-hat, and bulk or tail ESS.
    r_hat: float
    ess: float

    @property
    def converged(self) -> bool:
        return bool(self.r_hat < MAX_R_HAT and self.ess > MIN_ESS)

    @property
    def flat(self) -> Array:
        return self.draws.reshape(-1, self.draws.shape[-1])

    @property
    def columns(self) -> dict[str, Array]:
        """For the summary's row of one series."""
        return {"r_hat": np.array([self.r_hat]), "ess": np.array([self.ess])}

    @property
    def flags(self) -> dict[str, Array]:
        return {"not_converged": np.array([not self.converged])}


def sample(
    log_density: LogDensity,
    mode: Array,
    covariance: Array,
    seed: Any,
    *,
    max_rounds: int = 11,
    pilot: bool = False,
) -> Chains:
    """Sample from around `mode`, with `covariance` as a first guess at the posterior's shape.

    Several modes may be stacked, with a covariance each. `seed` is an integer or a list of them.
    If the density is zero all around the mode, the draws are NaN; nothing is raised.
    `pilot` first reshapes the guess by importance sampling, which saves rounds where the posterior
    has one peak but is no ellipse, as with correlated noise.
    """
    modes = np.atleast_2d(mode)
    size = modes.shape[1]
    with np.errstate(all="ignore"):
        roots = np.array([_root(c) for c in np.reshape(covariance, (-1, size, size))])
        origin, axes = modes[0], roots[0]

        def whitened(points: Array) -> Array:
            heights = log_density(origin + points @ axes.T)
            return np.where(np.isfinite(heights), heights, -np.inf)  # emcee raises on NaN

        try:
            shapes = [_gram(np.linalg.solve(axes, root)) for root in roots]
            centres = np.linalg.solve(axes, (modes - origin).T).T
            guess = Mixture(np.ones(len(modes)), centres, np.array(shapes))
            if pilot:
                guess = _reshaped(whitened, guess, np.random.RandomState(np.random.MT19937(seed)))
            rounds = _THINNING[_PILOT_SKIPS if pilot else 0 :][:max_rounds]
            found = _run(whitened, guess, seed, rounds, origin, axes)
        except np.linalg.LinAlgError:
            found = None
    return found or Chains(np.full((CHAINS, DRAWS, size), np.nan), np.nan, np.nan)


def _reshaped(log_density: LogDensity, guess: Mixture, random: np.random.RandomState) -> Mixture:
    """Refit the guess to its own draws, resampled by their importance weights."""
    for _ in range(_PILOT_ROUNDS):
        proposal = guess.widened()
        points = proposal.draw(random, _PILOT_DRAWS)
        log_weight = log_density(points) - proposal.log_density(points)
        if not np.isfinite(log_weight.max()):
            break
        weight = np.exp(log_weight - log_weight.max())
        # Truncated, so that no single draw becomes the whole guess.
        weight = np.minimum(weight, weight.mean() * np.sqrt(_PILOT_DRAWS))
        chosen = random.choice(_PILOT_DRAWS, _PILOT_DRAWS // 2, p=weight / weight.sum())
        guess = Mixture.fitted_to(points[chosen], 3, random)
    return guess


def _run(
    log_density: LogDensity,
    guess: Mixture,
    seed: Any,
    rounds: tuple[int, ...],
    origin: Array,
    axes: Array,
) -> Chains | None:
    streams = np.random.SeedSequence(seed).spawn(CHAINS + 1)
    tuner, *randoms = (np.random.RandomState(np.random.MT19937(s)) for s in streams)
    proposal, size = guess.widened(), len(origin)
    starts = [_first_walkers(log_density, proposal, random) for random in randoms]
    walkers = [start for start in starts if start is not None]
    if len(walkers) < CHAINS:
        return None
    before, tempered_walkers = None, walkers[0]
    for number, thinning in enumerate(rounds):
        local = 0.25 if number else 0.1
        runs: list[tuple[Array, float]] = []
        for start, random in zip(walkers, randoms, strict=True):
            report_progress(f"Sampling the chains of round {number + 1}", len(runs), CHAINS)
            runs.append(_advance(log_density, proposal, start, random, thinning, local))
        report_progress(f"Sampling the chains of round {number + 1}", CHAINS, CHAINS)
        paths = np.array([path for path, _ in runs])
        points = origin + paths @ axes.T
        good_guess = np.mean([rate for _, rate in runs]) > _GOOD_GUESS
        settled = good_guess if before is None else _agree(before, points)
        if settled and (found := judge(points)).converged:
            return found
        if number == len(rounds) - 1:
            break
        tempered = _tempered(log_density, paths[0, -1])
        trail, _ = _advance(tempered, proposal, tempered_walkers, tuner, 2 * thinning + 4, 0.5)
        walkers, tempered_walkers, before = list(paths[:, -1]), trail[-1], points
        seen = np.concatenate([*paths[:, ::2], trail]).reshape(-1, size)
        components = int(np.clip(400 // size**2, 1, 6 + 2 * number))
        proposal = Mixture.fitted_to(seen, components, tuner).widened()
    return judge(points)


def _tempered(log_density: LogDensity, walkers: Array) -> LogDensity:
    """The tempered density. It falls as fast as the true one from well below where walkers go."""
    floor = np.quantile(log_density(walkers), 0.05) - 8

    def tempered(points: Array) -> Array:
        height = log_density(points) - floor
        return np.minimum(height, _TEMPERING * height)

    return tempered


def _agree(before: Array, after: Array) -> bool:
    """Whether two rounds have the same quantiles. Walkers that still spread can pass R-hat."""
    size = after.shape[-1]
    shares = np.array([[0.02], [0.1], [0.5], [0.9], [0.98]])
    marks = np.quantile(before.reshape(-1, size), shares[:, 0], axis=0)
    below = (after.reshape(-1, 1, size) < marks).mean(axis=0)
    return bool(np.all(np.abs(below - shares) < 3 * np.sqrt(shares * (1 - shares) / MIN_ESS)))


def judge(paths: Array) -> Chains:
    """Check paths shaped (ensembles, steps, walkers, dimensions), as in Vehtari et al. (2021).

    Walkers of one ensemble are not independent chains, so each ensemble counts as one. R-hat reads
    it step by step, which exposes drift; ESS reads it walker by walker, which exposes sticking.
    """
    from arviz_stats.base import array_stats

    shape = (len(paths), -1, paths.shape[-1])
    by_step, by_walker = paths.reshape(shape), paths.swapaxes(1, 2).reshape(shape)
    axes = {"chain_axis": 0, "draw_axis": 1}
    r_hat = array_stats.rhat(by_step, **axes)
    bulk = array_stats.ess(by_walker, **axes)
    tail = array_stats.ess(by_walker, method="tail", prob=(0.05, 0.95), **axes)
    return Chains(by_walker, float(np.max(r_hat)), float(np.min([bulk, tail])))


def _first_walkers(
    log_density: LogDensity, proposal: Mixture, random: np.random.RandomState
) -> Array | None:
    """Distinct proposals, chosen by their importance weights."""
    size = proposal.centres.shape[1]
    count = next(n for n in (100, 200, 500, DRAWS) if n >= 3 * size or n == DRAWS)
    for shrink in (1.0, 0.3, 0.1, 1e-2, 1e-4):
        points = shrink * proposal.draw(random, _CANDIDATES_PER_WALKER * count)
        log_weight = log_density(points) - proposal.log_density(points)
        if np.isfinite(log_weight).sum() >= count:
            return points[np.argsort(-log_weight - random.gumbel(size=len(points)))[:count]]
    return None


def _advance(
    log_density: LogDensity,
    proposal: Mixture,
    walkers: Array,
    random: np.random.RandomState,
    thinning: int,
    local: float,
) -> tuple[Array, float]:
    """One round of one ensemble: (steps, walkers, dimensions), and the acceptance rate."""
    import emcee

    def independent(current: Array, stream: np.random.RandomState) -> tuple[Array, Array]:
        fresh = proposal.draw(stream, len(current))
        back, forth = proposal.log_density(np.vstack([current, fresh])).reshape(2, -1)
        return fresh, back - forth

    # Not DESnookerMove, which samples the wrong distribution in emcee 3.1.6.
    moves = [(emcee.moves.MHMove(independent), 1 - local), (emcee.moves.DEMove(sigma=0.5), local)]
    count, size = walkers.shape
    ensemble = _ensemble_class()(count, size, log_density, moves=moves, vectorize=True)
    # emcee silently ignores every other kind of seed.
    state = emcee.State(walkers, random_state=random.get_state())
    kept, thinning = DRAWS // count, thinning * (count // 100)
    state = ensemble.run_mcmc(state, _WARM_UP_STEPS, store=False, skip_initial_state_check=True)
    state = ensemble.run_mcmc(state, kept, thin_by=thinning, skip_initial_state_check=True)
    random.set_state(state.random_state)
    return ensemble.get_chain(), float(ensemble.acceptance_fraction.mean())


@cache
def _ensemble_class() -> Any:
    import emcee

    class Ensemble(emcee.EnsembleSampler):
        def compute_log_prob(self, coords: Array) -> tuple[Array, None]:
            # emcee's own checks each walker's result in Python, which costs more than the density.
            return self.log_prob_fn(coords), None

    return Ensemble


def _root(covariance: Array) -> Array:
    """A matrix square root that survives rounding and very unequal scales."""
    scale = np.sqrt(np.diag(covariance))
    correlation = np.nan_to_num(covariance / np.outer(scale, scale))
    variances, directions = np.linalg.eigh(correlation)
    return scale[:, None] * directions * np.sqrt(np.maximum(variances, 1e-14))


def _gram(root: Array) -> Array:
    square = root @ root.T
    return square + 1e-12 * np.diag(np.diag(square))
