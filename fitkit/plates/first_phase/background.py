"""What is known of the medium's reading before any curve is fitted."""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.plates.first_phase.pooling import Medium
from fitkit.plates.first_phase.stretch import Outline
from fitkit.plates.roles import group_quantile

#: Without blanks, the medium is expected at the lowest wells' start, give or take the larger of
#: these shares of the plate's rise and of that start.
_DOUBT_OF_RISE, _DOUBT_OF_START = 0.05, 0.3
#: Nor is the doubt more than this share of the range it may lie in, as when readings start at zero.
_DOUBT_OF_RANGE = 0.5
#: From this many wells, the scatter of their first readings limits the noise, with this margin.
_WELLS_FOR_LIMITS, _NOISE_MARGIN = 6, 1.5
#: A well's background may exceed its plate's by this share of its own rise at most. A well that
#: starts high and gains little would otherwise pass for a small culture that grew fast.
_MOST_SWALLOWED = 0.1


class OtherWells(NamedTuple):
    """For each culture: what the wells of its plate and medium that did not grow tell."""

    #: The SD between the blanks that were subtracted, or NaN if none was.
    blank_scatter: Array
    #: The median first reading of those that are labelled neither blank nor empty, and how many.
    flat_level: Array
    flat_count: Array


class Background(NamedTuple):
    medium: Medium
    #: For each well, in the data's unit: a first guess at the medium, the SD of the starts of its
    #: plate's wells, and the rise of its plate's better wells.
    guess: Array
    spread: Array
    plate_rise: Array
    #: The bounds of its own background, and further variance if it starts out of line.
    bounds: Array
    oddness: Array


def limits(first: Array, second: Array, roughness: Array, plate: Array) -> tuple[Array, Array]:
    """The most that the SD of a reading and that of the wells' starts can be, from the plate's
    first two readings. Where readings are hours apart, a well's bends pass for both."""
    everyone = np.ones(len(plate), dtype=bool)

    def sd(deviation: Array) -> Array:
        """From a high quantile: most rounded readings may be equal, and a few wells strange."""
        return group_quantile(np.abs(deviation), plate, everyone, 0.8) / 1.28

    between = sd(first - group_quantile(first, plate, everyone, 0.5))
    step = (second - first) / np.sqrt(2)
    own_noise = sd(step - group_quantile(step, plate, everyone, 0.5))
    # Wells that were set to zero at the start, or copied, show less than their noise.
    noise = np.maximum(_NOISE_MARGIN * np.maximum(between, sd(step)), roughness / 6)
    spread = np.sqrt(np.maximum(between**2 - own_noise**2, 0))
    enough = np.bincount(plate)[plate] >= _WELLS_FOR_LIMITS
    return np.where(enough, noise, np.inf), np.where(enough, spread, np.inf)


def background(
    well: Outline, plate: Array, others: OtherWells, most_spread: Array, blank: str | float | None
) -> Background:
    scatter = others.blank_scatter
    everyone, first = np.ones(len(plate), dtype=bool), np.unique(plate, return_index=True)[1]

    def quantile(values: Array, share: float) -> Array:
        return group_quantile(values, plate, everyone, share)

    plate_rise, error = quantile(well.rise, 0.75), quantile(well.start_error, 0.5)
    distance = np.abs(well.start - quantile(well.start, 0.5))
    seen = 1.48 * quantile(distance, 0.5)
    spread = np.minimum(np.sqrt(np.maximum(seen**2 - error**2, 0)), most_spread)
    lowest = quantile(well.start, 0.1)
    stated, blanked = not isinstance(blank, str), np.isfinite(scatter)
    unknown = ~blanked & (not stated)

    guess = np.where(unknown, lowest, 0.0)
    highest = np.where(unknown, lowest + 3 * error, 0.0)
    # Readings that start about zero have had a blank taken off, perhaps too large a one.
    least = np.where(unknown, np.minimum(0, lowest - 3 * error - 0.01 * plate_rise), 0.0)
    doubt = unknown * np.maximum(_DOUBT_OF_RISE * plate_rise, _DOUBT_OF_START * np.abs(lowest))
    doubt = np.minimum(doubt, _DOUBT_OF_RANGE * (highest - least))
    least_scatter = np.where(blanked, scatter, 0.0)
    most_scatter = np.maximum(np.maximum(least_scatter, seen), error)
    # The starts differ by their inocula too, so blanks that agree count for more.
    most_scatter = np.where(blanked, np.maximum(least_scatter, 0.5 * most_scatter), most_scatter)
    oddness = np.maximum(distance - 3 * np.maximum(seen, error), 0) ** 2 / 4
    upper = np.minimum(
        well.start + 3 * well.noise,
        highest + np.maximum(3 * least_scatter, _MOST_SWALLOWED * well.rise),
    )
    lower = np.minimum(least, well.start - 3 * well.noise) - 3 * most_scatter * blanked
    oddness += np.maximum(guess - well.start - 3 * well.start_error, 0) ** 2 * blanked
    if blank == "fit":
        least_scatter = most_scatter = doubt
        upper = well.start + 3 * well.noise
    elif stated:
        least_scatter = most_scatter = lower = upper = oddness = np.zeros(len(plate))
    ceiling = others.flat_level + np.maximum(seen, error) / np.sqrt(others.flat_count)
    ceiling = np.where(unknown & (others.flat_count > 0), ceiling, np.inf)
    known = (guess, doubt, least, highest, least_scatter, most_scatter, ceiling)
    medium = Medium(*((each / plate_rise)[first] for each in known))
    bounds = np.column_stack([np.minimum(lower, upper), upper])
    return Background(medium, guess, spread, plate_rise, bounds, oddness)
