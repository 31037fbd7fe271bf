"""What each column of a plate's table is: a well, a well that was renamed, or no culture."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from fitkit.core.notes import Note
from fitkit.core.text import counted
from fitkit.loaders import labels, names, numbers, spelling
from fitkit.loaders.cells import NUMBER, TEXT, Cells
from fitkit.loaders.context import quoted
from fitkit.loaders.labels import Label
from fitkit.loaders.plates.course import TimeCourse, loss

_SENSOR = re.compile(r"(air|lid|plate|ambient|chamber|act\w*)\W*temp|humidity|c?o2\b|battery", re.I)
_COUNTER = re.compile(r"barcode|repeat|#|no\.?|nr\.?", re.I)
_IMAGE = re.compile(r"(.+), Image (\d+)")
_MAY_HOLD_WELL = re.compile(r"\b[A-Z]{1,2} ?\d\d?\b", re.I)
_MOST_COLUMNS = 1600  # the largest plate and its sensors; `S1` to `S3000` are no wells
RENAMED = 9999  # in place of the number of a well whose name was typed over


@dataclass(frozen=True)
class Cultures:
    columns: np.ndarray
    wells: list[str]
    series: list[str] | None = None
    labels: dict[str, Label] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    look_typed: bool = False
    channel: str = ""


def read(
    head: Cells, body: Cells, columns: np.ndarray, wells: np.ndarray, others: np.ndarray
) -> list[Cultures]:
    """The cultures of each read in a table, whose `columns` are headed by these `wells`."""
    if (wells == RENAMED).all():
        typed = dict(zip(columns.tolist(), head[0, columns].texts(), strict=True))
        cultures = _with_renamed(Cultures(columns[:0], []), typed)
    else:
        cultures = Cultures(columns, list(map(spelling.well_name, wells)))
    if (
        wells[0] != RENAMED
        and head[0, columns[0]].kind == TEXT
        and well_in(head.text(0, columns[0]))[0]
    ):
        cultures = _described(cultures, head[0, columns].texts())
    # With several reads, the same wells are listed again further along.
    if cultures.series is None and wells[0] != RENAMED and (repeats := _occurrence(wells)).any():
        return [
            Cultures(
                columns[repeats == i],
                list(map(spelling.well_name, wells[repeats == i])),
                channel=_channel(head[:, columns], repeats == i),
            )
            for i in range(repeats.max() + 1)
        ]
    # A banner's scattered cells may lie in line with the table.
    beside = body[:, others]
    others = others[(beside.readings.sum(axis=0) > 2) | (beside.filled.mean(axis=0) > 0.8)]
    if len(columns) + len(others) > _MOST_COLUMNS:
        note = loss(f"Left out {counted(len(others), 'column')} that name no well.", "not_wells")
        return [replace(cultures, notes=(note,), look_typed=True)]
    headings = {int(j): head.text(0, j) or " ".join(head[:, j].words()) for j in others}
    unknown = {j: text for j, text in headings.items() if text and not _is_housekeeping(text)}
    return [_with_others(cultures, unknown, head, body) if unknown else cultures]


def _occurrence(wells: np.ndarray) -> np.ndarray:
    order = np.argsort(wells, kind="stable")
    result = np.empty(len(wells), int)
    result[order] = np.arange(len(wells)) - np.searchsorted(wells[order], wells[order])
    return result


def _channel(head: Cells, own: np.ndarray) -> str:
    """The line under the wells that says one thing of these, and other things of the rest."""
    found = [
        line[own].text(0)
        for line in map(head.__getitem__, range(1, len(head)))
        if len(set(line.codes[own])) == 1 and line.codes[own][0] not in line.codes[~own]
    ]
    return min(found, key=str.isdecimal, default="")  # a name says more than a number


def _described(cultures: Cultures, headings: list[str]) -> Cultures:
    _, kinds, texts = zip(*map(well_in, headings), strict=True)
    cultures = replace(cultures, labels={kinds[0]: labels.of_texts(texts)} if any(texts) else {})
    if kinds[0] != "image" or len(set(cultures.wells)) == len(headings):
        return cultures
    note = Note(
        "Each image is a series. Images of one well are not replicates: "
        "compare with unit='well' (--unit).",
        "images",
    )
    return replace(cultures, series=labels.numbered(headings), notes=(note,))


def well_in(heading: str) -> tuple[int, str, str]:
    """The well in `B2, Image 1`, `WT: B2` or `WT (B02)`, and the name and value of a label."""
    if not _MAY_HOLD_WELL.search(heading):
        return 0, "", ""
    image = _IMAGE.fullmatch(heading)
    text = re.sub(r"^(.*?): (\w+)$", r"\1 (\2)", image[1] if image else heading)
    well, content = spelling.well_and_content(text)
    if content and is_statistic(content):
        return 0, "", ""
    label = ("image", image[2]) if image else ("content", content)
    return spelling.well_number(well), *label


def is_statistic(heading: str) -> bool:
    found = {word.removesuffix("s") for word in names.words(heading)}
    return (
        names.is_mean(" ".join(found))
        or names.is_aside(heading)
        or bool({"deviation", "err"} & found)
    )


def _is_housekeeping(heading: str) -> bool:
    return bool(
        names.is_housekeeping(heading) or names.time_rank(heading) or _COUNTER.fullmatch(heading)
    )


def _with_others(
    cultures: Cultures, headings: dict[int, str], head: Cells, body: Cells
) -> Cultures:
    """A column among the wells is one of them; so is one next to them that starts as they do."""
    columns = cultures.columns
    could_be = {j for j, text in headings.items() if could_be_culture(text, body[:, j])}
    first = np.abs(numbers.roughly(body[:3, columns])) if could_be else np.zeros(0)
    alike = {j for j in could_be if _starts_alike(body[:3, j], first) and np.ptp(body[:, j].codes)}
    renamed = [j for j in could_be if columns[0] < j < columns[-1]]
    if cultures.wells[0] != "A1":
        renamed += _unbroken(head, int(columns[0]), -1, alike)
    if not _fill_a_plate(cultures.wells):
        renamed += _unbroken(head, int(columns[-1]), 1, alike)
    rest = {j: text for j, text in headings.items() if j not in renamed}
    rest = {j: text for j, text in rest.items() if body[:, j].filled.mean() > 0.8}
    typed = bool(renamed) or any(
        j in alike or names.is_label(text) or (body[:, j].kind == TEXT).all()
        for j, text in rest.items()
    )
    if renamed:
        cultures = _with_renamed(cultures, {j: headings[j] for j in sorted(renamed)})
    if outer := [headings[j] for j in sorted(renamed) if not columns[0] < j < columns[-1]]:
        doubt = f"Beside the wells, {quoted(outer)} were taken for cultures too. "
        doubt += "If they are worked out from the wells, delete them."
        cultures = replace(cultures, notes=(*cultures.notes, loss(doubt, "cultures_beside_wells")))
    # What could have been a culture is a loss; a sensor or a mean is not.
    sentence = f"Left out what is not a well: {quoted(rest.values())}."
    note = (loss if could_be & {*rest} else Note)(sentence, "not_wells")
    return replace(cultures, notes=cultures.notes + (note,) * bool(rest), look_typed=typed)


def _fill_a_plate(wells: list[str]) -> bool:
    """Or reach the far corner of a large one."""
    row, column = divmod(spelling.well_number(wells[-1]), 100)
    return spelling.PLATE_ROWS.get(column) == row and (column >= 12 or len(wells) == row * column)


def could_name_culture(heading: str) -> bool:
    is_other = _SENSOR.match(heading) or is_statistic(heading) or _is_housekeeping(heading)
    return not is_other and heading.lower() != "plate"


def could_be_culture(heading: str, column: Cells) -> bool:
    holds_readings = (column.kind == NUMBER).sum() > column.filled.sum() / 2
    return bool(
        holds_readings and could_name_culture(heading) and column.judge(_is_nonzero, NUMBER).any()
    )


def _is_nonzero(number: str) -> bool:
    return bool(number.strip("0.,"))


def _with_renamed(cultures: Cultures, renamed: dict[int, str]) -> Cultures:
    """They go by the names typed, since their place in the table does not prove their wells."""
    columns = np.append(cultures.columns, list(renamed))
    order = np.argsort(columns)
    typed = list(renamed.values())

    def in_order(own: list[str], added: list[str]) -> list[str]:
        return np.array([*own, *added], object)[order].tolist()

    inner = [spelling.well_and_content(text) for text in typed]
    found = {
        name: labels.of_texts(in_order([label.texts[i] for i in label.codes], [""] * len(typed)))
        for name, label in cultures.labels.items()
    }
    found["group"] = labels.of_texts(
        in_order([""] * len(cultures.wells), [content or text for text, content in inner])
    )
    added = [well for well, _ in inner]
    note = Note(
        f"{counted(len(typed), 'column')} had other names than their wells', which were kept, "
        f"also as the label 'group': {quoted(typed, 4)}.",
        "renamed_wells",
    )
    return Cultures(
        columns[order],
        labels.numbered(in_order(cultures.wells, added)),
        cultures.series and labels.numbered(in_order(cultures.series, added)),
        found,
        (*cultures.notes, note),
    )


def _starts_alike(column: Cells, first: np.ndarray) -> bool:
    own = np.abs(numbers.roughly(column))
    return bool(len(own) and len(first) and own.min() <= 10 * first.max())


def _unbroken(head: Cells, start: int, step: int, candidates: set[int]) -> list[int]:
    """The candidates that follow each other from a column, with no empty one between."""
    found = [start]
    while (j := found[-1] + step) in candidates:
        if abs(int(head.index[0, j]) - int(head.index[0, j - step])) not in (1, head.store.width):
            break
        found.append(j)
    return found[1:]


def shared(courses: list[TimeCourse]) -> list[TimeCourse]:
    """Names are typed over one table's wells; an untouched table of the same plate shows which."""
    typed = next((c for c in courses if any(n.code == "renamed_wells" for n in c.notes)), None)
    if typed is None:
        return courses
    kept = [(i, well) for i, well in enumerate(typed.wells) if spelling.well_number(well)]
    alike = [
        course
        for course in courses
        if len(course.wells) == len(typed.wells) and all(course.wells[i] == w for i, w in kept)
    ]
    plain = next((c for c in alike if all(map(spelling.well_number, c.wells))), None)
    if plain is None:
        return courses
    note = Note(
        "Names typed over some wells are the label 'group'; another table gave those wells.",
        "renamed_wells",
    )
    return [
        replace(
            course,
            wells=plain.wells,
            labels={"group": typed.labels["group"]} | course.labels,
            notes=(*(n for n in course.notes if n.code != note.code), note),
        )
        if any(course is one for one in alike)
        else course
        for course in courses
    ]
