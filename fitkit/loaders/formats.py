"""What a workbook shows and calamine does not pass on: error cells, and percentages."""

import re

_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c [^<>]{,200}?\bt=["'])e(?=["'])""")
_CUSTOM = re.compile(rb"<(?:\w+:)?numFmt ([^<>]{,500})>")
_STYLE = re.compile(rb"<(?:\w+:)?xf\b([^<>]{,500})>")
_FORMAT_ID = re.compile(rb'numFmtId="(\d+)"')
_BUILT_IN_PERCENTS = {b"9", b"10"}
_NUMBER = rb"(-?\d{1,20}(?:\.\d{1,30})?(?:[eE][+-]?\d{1,3})?)"
_ODS_PERCENT = re.compile(rb'value-type="percentage" office:value="%b"' % _NUMBER)


def _sheet_paths(parts: dict[str, bytes]) -> list[str]:
    return [path for path in parts if path.startswith("xl/worksheets/") and path.endswith(".xml")]


def show_errors(parts: dict[str, bytes]) -> bool:
    """Retype cells such as `#DIV/0!` as text, or they would come back empty. True if any were."""
    found = 0
    for path in _sheet_paths(parts):
        if b'"e"' in parts[path] or b"'e'" in parts[path]:
            parts[path], count = _ERROR_CELL.subn(rb"\1str", parts[path])
            found += count
    return found > 0


def xlsx_percents(parts: dict[str, bytes]) -> frozenset[float]:
    styles = parts.get("xl/styles.xml", b"")
    custom = (own for own in _CUSTOM.findall(styles) if re.search(rb"[0#] ?%", own))
    wanted = _BUILT_IN_PERCENTS.union(*map(_FORMAT_ID.findall, custom))
    of_cells = _STYLE.findall(styles.partition(b"cellXfs")[2].partition(b"cellXfs")[0])
    chosen = {b"%d" % i for i, own in enumerate(of_cells) if wanted & {*_FORMAT_ID.findall(own)}}
    if not chosen:
        return frozenset()
    cell = re.compile(rb' s="(\d+)"(?: t="n")?>(?:<f>[^<]{,500}</f>)?<v>%b</v>' % _NUMBER)
    cells = (match for path in _sheet_paths(parts) for match in cell.finditer(parts[path]))
    return frozenset(float(match[2]) for match in cells if match[1] in chosen)


def ods_percents(content: bytes) -> frozenset[float]:
    return frozenset(map(float, _ODS_PERCENT.findall(content)))
