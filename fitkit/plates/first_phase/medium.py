"""What the medium reads in each well, and how well that is known.

There are two witnesses: the plate's blanks, and the well's own first readings less its inoculum.
Each is weighted by its precision. With no blanks, the median well stands in for them.
"""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.plates.first_phase import constants
from fitkit.plates.roles import group_quantile
from fitkit.plates.rows import gather, pick, running_area
from fitkit.plates.trace import Trace

#: The SD of normal noise over its median size, and the error of a median over that of a mean.
SD_PER_MAD, MEDIAN_ERROR = 1.4826, 1.2533


class Medium(NamedTuple):
    """For each well, on top of any blank that was subtracted."""

    level: Array
    error: Array


class Inoculum(NamedTuple):
    #: Infinite for a culture that is at its fastest from the start.
    size: Array
    error: Array


def read_inoculum(trace: Trace, start: Array) -> Inoculum:
    """How far below the start growth would be zero, if regressed on size up to the steepest rise.

    The regression is dh/dt = b + g h + d h^2 for the height h above the start, in integrated form.
    """
    reach = np.maximum(trace.rise_length // 4, 1).astype(int)[:, None]
    ahead, behind = (np.clip(trace.position + k, 0, trace.position[-1]) for k in (reach, -reach))
    steepest = (gather(trace.smooth, ahead) - gather(trace.smooth, behind)).argmax(axis=1)
    end = np.minimum(np.maximum(steepest, constants.FEWEST_READINGS + 2), trace.count - 1)
    part, rise = np.s_[:, : end.max() + 1], trace.rise[:, None]
    height, smooth = ((x[part] - start[:, None]) / rise for x in (trace.value, trace.smooth))
    elapsed = trace.clock[part] - trace.clock[:, :1]
    time = elapsed / pick(elapsed, end)[:, None]
    # Equal weights on the log scale, down to where the floor usually lies.
    usual_floor = constants.FLOOR * constants.LEAST_DOUBT**0.5
    weight = (trace.position[: end.max() + 1] <= end[:, None]) / (smooth.clip(0) + usual_floor)
    terms = (1.0, time, running_area(time, smooth), running_area(time, smooth**2), height)
    design = np.stack([term * weight for term in terms], axis=1)
    gram = np.nan_to_num(design @ design.transpose(0, 2, 1))
    ridge = 1e-12 * (1 + gram[:, :1, :1]) * np.eye(4)
    inverse = np.linalg.inv(gram[:, :4, :4] + ridge)
    line = (inverse @ gram[:, :4, 4:])[..., 0]
    variance = np.abs(gram[:, 4, 4] - row_dot(line, gram[:, :4, 4])) / np.maximum(end - 3, 1)
    _, b, g, d = line.T
    pace = np.sqrt(g * g - 4 * b * d)
    depth = 2 * b / (g + pace)
    slopes = np.column_stack([0 * b, 1 + 0 * b, -depth, depth**2]) / pace[:, None]
    error = np.sqrt(variance * np.einsum("wp,wpq,wq->w", slopes, inverse, slopes))
    found = np.isfinite(depth) & (depth * b >= 0)
    size = np.where(found, depth, np.where(b > 0, np.inf, 0))
    return Inoculum(size * trace.rise, np.where(found, error, np.nan) * trace.rise)


def beside_blanks(start: Array, scatter: Array, floor: float) -> Medium:
    """`scatter` is the SD of a well's medium about the blanks'. No other culture has a say."""
    hidden = constants.HIDDEN_INOCULUM * floor
    # A well that starts below the blanks shows that they are off by at least that much.
    scatter = np.hypot(scatter, np.minimum(start, 0))
    own = scatter**2 / (scatter**2 + hidden**2)
    # A start far above the blanks is a heavy inoculum.
    offset = np.minimum(own * (start - constants.LEAST_INOCULUM * floor), 2 * scatter)
    return Medium(np.minimum(offset, start), np.sqrt(own) * hidden)


def without_blanks(start: Array, inoculum: Inoculum, plate: Array, floor: float) -> Medium:
    """Wells with the same `plate` number share their medium."""

    def typical(values: Array) -> Array:
        return group_quantile(values, plate, np.ones(len(plate), dtype=bool), 0.5)

    least, hidden = constants.LEAST_INOCULUM * floor, constants.HIDDEN_INOCULUM * floor
    # No medium reads below zero, so the inoculum is at most the whole first reading, unless that
    # shows that too much was subtracted.
    most = np.where(typical(start) > -least, np.maximum(start, least), floor)
    cells = np.clip(typical(np.minimum(inoculum.size, 2 * most.max())), least, most)
    apart = start - cells - (shared := typical(start - cells))
    scatter = SD_PER_MAD * typical(np.abs(apart))
    level = shared + apart * scatter**2 / (scatter**2 + hidden**2)
    # A well that starts far from the rest has a medium or an inoculum of its own.
    alone = np.abs(apart) > constants.SEEN * np.hypot(scatter, hidden)
    cells = np.where(alone, np.clip(inoculum.size, least, most), cells)
    level = np.where(alone, start - cells, level)
    by_noise = MEDIAN_ERROR * typical(inoculum.error) / np.sqrt(np.bincount(plate)[plate])
    error = np.sqrt(hidden**2 + by_noise**2 + (constants.INOCULUM_DOUBT * cells) ** 2)
    return Medium(np.minimum(level, start), np.minimum(error, most + hidden))


def if_blanked_already(
    start: Array, rise: Array, inoculum: Inoculum, floor: float
) -> Medium | None:
    """A medium of zero, if the inoculum plainly makes up the first readings of the experiment."""
    known = np.isfinite(inoculum.error)
    multiplies = np.median(1 + rise / start) >= constants.LEAST_FOLD
    if 2 * known.sum() <= len(start) or np.median(start) < floor or not multiplies:
        return None
    media = start - inoculum.size
    level, error = median_and_error(np.maximum(media, -start), inoculum.error)
    if abs(level) > min(constants.BLANKED_ALREADY * error, np.median(start) / 2):
        return None
    by_noise = np.median(inoculum.error[known]) / np.sqrt(known.sum())
    return Medium(np.zeros(len(start)), np.full(len(start), by_noise))


def median_and_error(values: Array, errors: Array) -> tuple[float, float]:
    """The error follows from the values' scatter, or from their own errors if those are larger."""
    middle = np.median(values)
    spread = np.fmax(np.nanmedian(errors), SD_PER_MAD * np.median(np.abs(values - middle)))
    return float(middle), float(MEDIAN_ERROR * spread / np.sqrt(len(values)))
