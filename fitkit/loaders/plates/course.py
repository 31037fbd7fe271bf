"""What every shape of plate export is reduced to."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.loaders import names, spelling, times
from fitkit.loaders.cells import NUMBER, TEXT, WELL, Cells
from fitkit.loaders.context import Context
from fitkit.loaders.labels import Label
from fitkit.loaders.plates.light import Light

COUNTER = re.compile(r"(reading|iteration|cycle|repeat|kinetic read)( n[or]\.?)?:?", re.I)


@dataclass(frozen=True)
class TimeCourse:
    """Some wells, each read equally often, in one channel."""

    shape: str
    wells: list[str]
    time: Cells  # one for each reading, or time x well where each well has its own
    time_header: str
    values: Cells  # time x well, or time x well x position in the well
    channel: str = ""
    labels: dict[str, Cells | Label] = field(default_factory=dict)  # a value for each well
    notes: tuple[Note, ...] = ()  # to be reported if this course is the one read
    light: Light | None = None  # where the file says more than the channel's name does
    series: list[str] | None = None  # where a well does not name its series
    numbers: np.ndarray | None = None  # of the readings, in a file without times
    looks_typed: bool = False  # it has columns that no instrument writes

    @property
    def top(self) -> int:
        return int(min(self.time.rows.min(), self.values.rows.min()))

    @property
    def axis(self) -> Cells:
        """The times of the first well."""
        return self.time if self.time.index.ndim == 1 else self.time[:, 0]

    def part(self, readings: np.ndarray) -> "TimeCourse":
        numbers = None if self.numbers is None else self.numbers[readings]
        return replace(
            self, time=self.time[readings], values=self.values[readings], numbers=numbers
        )

    def seconds(self, context: Context) -> np.ndarray:
        """Enough to compare courses: times without a unit, or unreadable, count as hours."""
        if self.numbers is not None:
            return 3600.0 * self.numbers
        try:
            found = times.parse(self.axis, self.time_header, context, self.values)
        except FitkitError:
            return np.arange(float(len(self.time)))
        return times.past_midnight(found, context) * spelling.SECONDS[found.unit or "h"]


def loss(sentence: str, code: str) -> Note:
    return Note(sentence, code, Level.WARNING)


# Every shape asks about the same cells.
_well_number = lru_cache(maxsize=4096)(spelling.well_number)


def well_numbers(cells: Cells) -> np.ndarray:
    return cells.judge(_well_number, WELL, dtype=np.int16)


def names_time(cells: Cells) -> np.ndarray:
    return cells.judge(lambda text: names.time_rank(text) == 2)


def title_above(sheet: Cells, row: int) -> str:
    """The line that names the table whose header is in this row of the file."""
    for above in range(row - 1, max(row - 7, -1), -1):
        line = sheet[above]
        line = line[line.filled]
        if (
            not len(line)
            or names.is_housekeeping(line.text(0))
            or line.text(0).startswith("Cycles /")
        ):
            continue
        words = line.texts()
        if len(words) == 2 and words[0].lower().rstrip(":") in ("mode name", "label", "name"):
            return words[1]
        # "GFP:485,530" is cut in two where commas also separate the cells.
        cut = len(words) == 2 and ":" in words[0] and words[0][-1].isdigit()
        is_title = (len(words) == 1 or cut) and line.kind[0] in (TEXT, NUMBER)
        return ",".join(words).removeprefix("Label: ") if is_title else ""
    return ""
