"""Made-up data, written as Prism, SoftMax and Tecan write XML."""

import datetime as dt
import io
import zipfile
from xml.sax.saxutils import escape

from .plate_forms import SECONDS

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


class Struck(float):
    """A value that is struck out in Prism."""


def spelt(cell, mark):
    return escape(cell) if isinstance(cell, str) else repr(float(cell)).replace(".", mark)


def prism_table(x, columns, title="Data 1", x_title="Time (h)", form="replicates", mark="."):
    """`columns` are pairs of a title and its subcolumns."""

    def column(tag, name, parts):
        cells = [
            "".join(
                f'<d Excluded="{int(isinstance(c, Struck))}">{spelt(c, mark)}</d>\n' for c in part
            )
            for part in parts
        ]
        inner = "".join(f"<Subcolumn>\n{own}</Subcolumn>\n" for own in cells)
        return f"<{tag}><Title><B>{escape(name)}</B></Title>\n{inner}</{tag}>\n"

    ys = "".join(column("YColumn", name, parts) for name, parts in columns)
    return (
        f'<Table XFormat="numbers" YFormat="{form}" TableType="XY"><Title>{title}</Title>\n'
        f"{column('XColumn', x_title, [x])}{ys}</Table>\n"
    )


def prism(*tables):
    root = 'GraphPadPrismFile xmlns="http://graphpad.com/prism/Prism.htm"'
    return f"{DECLARATION}<{root}>\n{''.join(tables)}</GraphPadPrismFile>\n"


def workbook(rows, mark="."):
    """Empty rows and cells are left out, so the next one needs its index."""

    def cell(j, item, last):
        index = f' ss:Index="{j + 1}"' if last == "" else ""
        kind = "String" if isinstance(item, str) else "Number"
        return f'<Cell{index}><Data ss:Type="{kind}">{spelt(item, mark)}</Data></Cell>'

    lines = [
        f'<Row ss:Index="{i + 1}">'
        + "".join(cell(j, c, [None, *row][j]) for j, c in enumerate(row) if c != "")
        + "</Row>\n"
        for i, row in enumerate(rows)
        if row
    ]
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    return (
        f'{DECLARATION}<Workbook xmlns={space} xmlns:ss={space}><Worksheet ss:Name="General">'
        f"<Table>\n{''.join(lines)}</Table></Worksheet></Workbook>\n"
    )


def tecan_files(plate, prefix="P1", mark="."):
    """By name. The first section of each is a fluorescence, and the wells come in reverse."""
    files = {}
    for seconds, values in zip(SECONDS, plate.by_time, strict=True):
        when = dt.datetime(2024, 3, 30, 22, tzinfo=dt.UTC) + dt.timedelta(seconds=seconds)
        sections = ""
        for name, mode, scale in (("green", "Fluorescence", 900), ("Label2", "Absorbance", 1)):
            wells = "".join(
                f'<Well Pos="{well}"><Single Status="Measured">{spelt(scale * x, mark)}</Single>'
                "</Well>\n"
                for well, x in reversed(list(zip(plate.wells, values, strict=True)))
            )
            sections += (
                f'<Section Name="{name}" Time_Start="{when:%Y-%m-%dT%H:%M:%S}.0000000Z">'
                f'<Parameters><Parameter Name="Mode" Value="{mode}"/></Parameters>'
                f'<Data Cycle="1">\n{wells}</Data></Section>\n'
            )
        text = f"{DECLARATION}<MeasurementResultData>{sections}</MeasurementResultData>"
        files[f"{prefix}_{when:%Y-%m-%d %H_%M_%S}.xml"] = text
    return files


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()
