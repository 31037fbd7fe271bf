"""Like tables one under the other, each with a header of its own."""

import numpy as np

from fitkit.loaders.cells import MARKER, NUMBER, Cells

_DEEPEST_HEADER = 3


def under_titles(cells: Cells, row: int, time: list[int]) -> tuple[list[str], Cells] | None:
    """The headings, and the rows with their title as a last column. `row` names the time."""
    named = np.flatnonzero((cells[row:, time].codes == cells[row, time].codes).all(axis=1)) + row
    if len(named) < 2 or not (first := _header_around(cells, row, time)):
        return None
    headers = [_header_around(cells, int(own), time) for own in named]
    # The rows of a header may come in another order: replicates over units, or under them.
    words = np.sort(cells[first].codes, axis=0)
    if not all(own and np.array_equal(np.sort(cells[own].codes, axis=0), words) for own in headers):
        return None
    tops = np.array([own[0] - 1 for own in headers])
    titles = cells[tops]
    kept = np.setdiff1d(np.arange(tops[0], len(cells)), [*tops, *np.ravel(headers)])
    if len(set(titles.words())) < 2 or not len(kept):
        return None
    title = titles.index[titles.filled][np.searchsorted(tops, kept) - 1]
    body = Cells(cells.store, np.column_stack([cells.index[kept], title]))
    return _headings(cells[first], time), body


def fresh_starts(body: Cells, header: Cells, time: list[int]) -> np.ndarray:
    """The rows that repeat the header, if the times then start again and no label parts them."""
    others = np.setdiff1d(np.arange(len(header)), time)
    again = (body[:, others].codes == header[others].codes).all(axis=1)
    again &= ~body[:, time].timelike.any(axis=1)
    none = np.zeros(len(body), bool)
    if len(time) > 1 or not again.any():
        return none
    timed, number = body[:, time[0]].timelike, np.cumsum(again)
    tables = [body[timed & (number == n)] for n in range(number[-1] + 1)]
    if min(map(len, tables)) < 2 or (body[timed][:, others].kind > MARKER).any():
        return none
    is_label = np.all([(own.codes == own[0].codes).all(axis=0) for own in tables], axis=0)
    is_label &= (body[timed].codes != tables[0][0].codes).any(axis=0)
    restarts = all(own.codes[0, time[0]] in tables[0].codes[:, time[0]] for own in tables[1:])
    return again if restarts and not is_label.any() else none


def _header_around(cells: Cells, row: int, time: list[int]) -> list[int]:
    """The rows between a title and the first time; none if there is no title."""
    for top in range(row, max(row - _DEEPEST_HEADER, 0), -1):
        above = cells[top - 1]
        if (above.kind == NUMBER).any():
            break
        if above.filled.sum() == 1:
            below = cells[row + 1 : top + _DEEPEST_HEADER]
            is_worded = ~(below.kind == NUMBER).any(axis=1) & ~below[:, time].timelike.any(axis=1)
            return list(range(top, row + 1 + int(np.cumprod(is_worded).sum())))
    return []


def _headings(header: Cells, time: list[int]) -> list[str]:
    """A row that says the same over every series, such as their unit, names none of them."""
    others = np.setdiff1d(np.arange(header.index.shape[1]), time)
    naming = [i for i in range(len(header)) if len(set(header[i, others].words())) > 1]
    return [
        " ".join(header[naming if naming and j not in time else slice(None), j].words())
        for j in range(header.index.shape[1])
    ]
