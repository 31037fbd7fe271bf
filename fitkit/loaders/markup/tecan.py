"""Tecan's XML results, with a file for each reading of a plate, loose or in a zip archive."""

import datetime as dt
import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePosixPath
from xml.etree.ElementTree import Element

from fitkit.core.errors import FitkitError
from fitkit.loaders import decoding, limits, spelling
from fitkit.loaders.cells import Cells, from_rows
from fitkit.loaders.context import Context, quoted
from fitkit.loaders.markup import parsing
from fitkit.loaders.markup.parsing import text_of
from fitkit.loaders.plates.instruments.tecan import XML_BANNER

ROOT = "MeasurementResultData"
_MOST_CHANNELS = 200
_STAMP = re.compile(r"\d{4}-?\d\d-?\d\d[ _T-]*\d\d[_.:-]?\d\d([_.:-]?\d\d)?")
_LAST_NUMBER = re.compile(r"\d+(?=\D*$)")


@dataclass(frozen=True)
class _Reading:
    file: str
    channel: str
    when: dt.datetime
    wells: dict[str, str]


def is_result(content: bytes | str) -> bool:
    start = content[:2000]
    text = start if isinstance(start, str) else start.replace(b"\0", b"").decode("latin-1")
    return f"<{ROOT}" in text


def unzipped(data: bytes, context: Context) -> list[tuple[str, bytes]]:
    """The results in a zip archive; none if it is a workbook or anything else."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            paths = archive.namelist()
            if "[Content_Types].xml" in paths or "mimetype" in paths:
                return []
            members = [m for m in archive.infolist() if _is_xml_file(m.filename)]
            limits.check_xml(sum(member.file_size for member in members), 0, context)
            files = []
            for member in members:
                # zipfile stops at the declared size, so a false one fails its checksum here.
                with archive.open(member) as stream:
                    files.append((member.filename, stream.read(member.file_size + 1)))
    except FitkitError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        return []  # the reader of workbooks says that it is damaged
    return files if any(is_result(content) for _, content in files) else []


def _is_xml_file(path: str) -> bool:
    """macOS adds a hidden twin of each file to an archive."""
    return path.lower().endswith(".xml") and not PurePosixPath(path).name.startswith(".")


def sheets(files: Sequence[tuple[str, bytes | str]], context: Context) -> list[Cells]:
    """A sheet for each plate, with a table for each channel."""
    limits.check_xml(sum(len(content) for _, content in files), 0, context)
    owns = [Context(name, context.options) for name, _ in files]
    texts = [decoding.decode(file[1], own)[0] for file, own in zip(files, owns, strict=True)]
    limits.check_xml(0, sum(text.count("<") for text in texts), context)
    plates: dict[str, list[_Reading]] = defaultdict(list)
    for text, own, series in zip(texts, owns, _series_names([o.name for o in owns]), strict=True):
        root = parsing.parse(text, own)
        if not (readings := list(_readings(root, own))):
            raise own.error("it holds no reading of a Tecan reader. Leave this file out.")
        plates[text_of(root.find("{*}Plate/{*}ID")) or series] += readings
    every = [reading for own in plates.values() for reading in own]
    limits.check_cells(len(every) * len({well for one in every for well in one.wells}), context)
    timed = {name: own for name, own in plates.items() if len(own) > len({r.channel for r in own})}
    if not timed:
        raise context.error(
            "it holds one reading of each well, and no time course. Give all the files of the "
            "run together, as a pattern such as 'run/*.xml' or in a zip archive."
        )
    if single := [own[0].file for name, own in plates.items() if name not in timed]:
        context.warn(
            f"Left out {quoted(single)}: by its name or barcode, a plate that was read only once.",
            "single_reads_left_out",
        )
    named = len(timed) > 1
    return [_sheet(own, name * named, context) for name, own in timed.items()]


def _series_names(paths: list[str]) -> list[str]:
    """The files of one plate differ only in a timestamp, or else in their last number."""
    stems = [re.sub(r"(?i)\.xml$", "", path) for path in paths]
    found = [(_STAMP if _STAMP.search(s) else _LAST_NUMBER).sub("", s).strip(" _-/") for s in stems]
    says_nothing = len(set(found)) == len(found) and not any(map(_STAMP.search, stems))
    return ["plate" if says_nothing or not name else name for name in found]


def _readings(root: Element, context: Context) -> Iterator[_Reading]:
    for section in root.iterfind("{*}Section"):
        start = _moment(section.get("Time_Start") or root.get("Date", ""), context)
        cycles = section.findall("{*}Data")
        if len(cycles) > 1:
            raise context.error(
                "it holds several cycles, and only XML with one reading a file is read. "
                "Give the workbook that the reader wrote for this run."
            )
        for data in cycles:
            wells = dict(_well(well, context) for well in data.iterfind("{*}Well"))
            yield _Reading(context.name, _channel(section), start, wells)


def _moment(text: str, context: Context) -> dt.datetime:
    try:
        moment = dt.datetime.fromisoformat(text)
    except ValueError:
        raise context.error(
            f"{text[:40]!r} is not the time of a reading. Export it again."
        ) from None
    return moment if moment.tzinfo else moment.replace(tzinfo=dt.UTC)


def _well(well: Element, context: Context) -> tuple[str, str]:
    name, value = well.get("Pos", ""), well.find("{*}Single")
    if value is None:  # several spots in the well
        value = well.find("{*}Multiple[@MRW_Position='Mean']")
    if value is None or not spelling.well_number(name):
        raise context.error(
            f"the well {name[:20]!r} holds neither a single reading nor a mean. "
            "Give the workbook that the reader wrote for this run."
        )
    text = text_of(value)
    has_failed = value.get("Status", "Measured") != "Measured" and spelling.NUMBER.fullmatch(text)
    return name, "invalid" if has_failed else text


def _channel(section: Element) -> str:
    """Named so that it says what was measured, as `Label1 (absorbance 600)`."""
    about = {p.get("Name"): p.get("Value", "") for p in section.iterfind("*/{*}Parameter")}
    light = f"{about.get('Mode', '').lower()} {about.get('Wavelength', '')}".strip()
    return spelling.clean(section.get("Name", "read") + f" ({light})" * bool(light))


def _sheet(readings: list[_Reading], name: str, context: Context) -> Cells:
    readings = sorted(readings, key=lambda reading: reading.when)
    commas = parsing.has_decimal_commas(text for one in readings for text in one.wells.values())
    rows: list[list[str | float]] = [[XML_BANNER]]
    channels = dict.fromkeys(reading.channel for reading in readings)
    if len(channels) > _MOST_CHANNELS:
        raise context.error(f"it has over {_MOST_CHANNELS} channels. Give the files of one run.")
    for channel in channels:
        own = [reading for reading in readings if reading.channel == channel]
        for first, second in pairwise(own):
            if first.when == second.when:
                raise context.error(
                    f"{first.file!r} and {second.file!r} were read at the same moment. "
                    "Leave out the copy."
                )
        wells = sorted({well for one in own for well in one.wells}, key=spelling.well_number)
        rows += [[], [channel], ["Time [s]", *wells]]
        for one in own:
            values = (parsing.as_number(one.wells.get(well, ""), commas) for well in wells)
            rows.append([(one.when - readings[0].when).total_seconds(), *values])
    return from_rows(rows, context, lambda item: item, sheet=name)
