"""One known plate, written as the common plate readers export it."""

import numpy as np

from fitkit.loaders.spelling import ROW_LETTERS

SIZES = {6: (2, 3), 24: (4, 6), 96: (8, 12), 384: (16, 24), 1536: (32, 48)}
SECONDS = [0, 1800, 3600, 36000, 86400, 91800]


class Plate:
    def __init__(self, size=24, scale=1):
        n_rows, self.n_columns = SIZES[size]
        self.letters = ROW_LETTERS[:n_rows]
        self.columns = list(range(1, self.n_columns + 1))
        self.wells = [f"{letter}{column}" for letter in self.letters for column in self.columns]
        values = np.random.default_rng(scale).uniform(0.05, 1.5, (len(SECONDS), size))
        self.values = (scale * values).round(4)
        self.by_time, self.by_well = self.values.tolist(), self.values.T.tolist()

    def grid(self, i):
        return self.values[i].reshape(-1, self.n_columns).tolist()

    def lettered(self, i):
        return [[letter, *row] for letter, row in zip(self.letters, self.grid(i), strict=True)]

    def other(self, scale):
        return Plate(len(self.wells), scale)


def clock(s):
    return f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}"


def worded(s):
    return f"{s // 3600} h " + (f"{s // 60 % 60} min" if s % 3600 else "")


def turned(rows):
    width = max(map(len, rows))
    return [list(row) for row in zip(*([*r, *[""] * (width - len(r))] for r in rows), strict=True)]


def beside(*columns):
    """Rows from columns, of which the last holds lists."""
    return [[*cells[:-1], *cells[-1]] for cells in zip(*columns, strict=True)]


CYCLES, WARM = list(range(1, len(SECONDS) + 1)), [37.1] * len(SECONDS)
TECAN = [
    ["Application: Tecan i-control"],
    ["Date:", "01/02/2024"],
    ["Time:", "10:00:00"],
    ["Mode", "", "Fluorescence Top Reading"],
    ["Mode", "", "Absorbance"],
    ["Wavelength", "", 600, "nm"],
    ["Start Time:", "01/02/2024 10:00:00"],
    [],
]
GEN5 = [["Date", "1/2/2024"], ["Time", "10:00:00 AM"], ["Reader Type:", "Synergy"], []]
BMG = [["User: USER", "Path: C:\\BMG\\Omega"], ["Test name: growth"], ["Absorbance"], []]


def tecan_table(p):
    head = ["Cycle Nr.", "Time [s]", "Temp. [°C]", *p.wells]
    return [head, *beside(CYCLES, SECONDS, WARM, p.by_time)]


def tecan_across(p):
    glow = tecan_table(p.other(900))
    return [*TECAN, ["Label1"], *glow, [], ["Label2"], *tecan_table(p), [], ["End Time:", "x"]]


def tecan_down(p):
    glow = turned(tecan_table(p.other(900)))
    return [*TECAN, ["Label1"], *glow, [], ["Label2"], *turned(tecan_table(p)), []]


def tecan_without_banner(p):
    return turned(tecan_table(p))


def tecan_per_well(p, mean=True, turn=turned):
    rows = list(TECAN)
    for label, plate in (("GFP", p.other(900)), ("OD", p)):
        rows.append([label])
        for well, values in zip(plate.wells, plate.by_well, strict=True):
            head = [well, "Time [s]", "Temp. [°C]", "1;2", "2;1", *["Mean", "StDev"] * mean]
            spots = [[v - 0.01, v + 0.01, *[v, 0.01] * mean] for v in values]
            rows += [["Cycles / Well"], *turn([head, *beside(CYCLES, SECONDS, WARM, spots)]), []]
    return rows


def tecan_spots_without_mean(p):
    return tecan_per_well(p, mean=False)


def tecan_per_well_downwards(p):
    return tecan_per_well(p, turn=list)


def tecan_grids(p):
    rows = list(TECAN)
    for label, plate in (("GFP", p.other(900)), ("OD", p)):
        rows.append([label])
        for i, s in enumerate(SECONDS):
            rows += [["Cycle Nr.", i + 1], ["Time [s]", s], ["Temp. [°C]", 37.0]]
            rows += [["<>", *p.columns], *plate.lettered(i), []]
    return rows


def magellan_across(p):
    body = beside([f"{s}s" for s in SECONDS], ["37.0 °C"] * 6, p.by_time)
    return [["", "", *p.wells], *body, ["Date of measurement: 2024-01-02"]]


def magellan_down(p):
    head = [["Well positions", "Layout", "Raw data"], ["", "", *(f"{s}s" for s in SECONDS)]]
    layout = [f"SM1_{i}" for i in range(len(p.wells))]
    return [*head, ["", "", *["37.0 °C"] * 6], *beside(p.wells, layout, p.by_well)]


def magellan_wells_last(p):
    head = [["Raw data", *[""] * 5, "Well positions"], [f"{s}s" for s in SECONDS]]
    return [*head, *([*values, well] for values, well in zip(p.by_well, p.wells, strict=True))]


def magellan_grids(p):
    grids = [
        [[f"{s}s"], ["37.0 °C"], ["<>", *p.columns], *p.lettered(i)] for i, s in enumerate(SECONDS)
    ]
    return [["Raw data"], *(row for grid in grids for row in grid)]


def gen5_table(p, name, wells=slice(None)):
    body = beside(map(clock, SECONDS), WARM, [row[wells] for row in p.by_time])
    return [["Time", f"T° {name}", *p.wells[wells]], *body, ["0:00:00"], ["0:00:00"]]


def gen5_results(p):
    return [[], ["Results"], ["", *p.columns], *([*row, "Max V [600]"] for row in p.lettered(0))]


def gen5_across(p):
    far, glow = gen5_table(p.other(2), "OD:750"), gen5_table(p.other(900), "GFP:485,528")
    tables = [["OD:750"], [], *far, [], ["GFP:485,528"], [], *glow, [], ["OD:600"], []]
    return [*GEN5, *tables, *gen5_table(p, "OD:600"), *gen5_results(p)]


def gen5_down(p):
    far = turned(gen5_table(p.other(2), "750"))
    return [*GEN5, [750], *far, [], [600], *turned(gen5_table(p, "600")), *gen5_results(p)]


def gen5_in_parts(p):
    parts = [gen5_table(p, "600", half) for half in (slice(3), slice(3, None))]
    return [*GEN5, *(row for part in parts for row in [[600], [], *(["", *r] for r in part), []])]


def gen5_grids(p):
    rows = list(GEN5)
    for i, s in enumerate(SECONDS):
        rows += [[f"600 - Time {i + 1} ({clock(s)})"], ["", *p.columns]]
        rows += [*([*row, f"600 Read#{i + 1}"] for row in p.lettered(i)), []]
    return rows


def bmg_table(p):
    padded = [f"{letter}{column:02}" for letter in p.letters for column in p.columns]
    rows = [
        ["Well", "", *padded],
        ["Content", "Time", *(f"Sample X{i}" for i in range(len(padded)))],
    ]
    for name, plate in (
        ("Blank corrected based on Raw Data (600)", p.other(2)),
        ("Raw Data (600)", p),
    ):
        rows += beside([name] * 6, map(worded, SECONDS), plate.by_time)
    return rows


def bmg_across(p):
    return [*BMG, *bmg_table(p)]


def bmg_down(p):
    return [*BMG, *turned(bmg_table(p))]


def bmg_time_in_heading(p):
    head = [f"Raw Data (600)\n{i + 1} - {worded(s)}" for i, s in enumerate(SECONDS)]
    places = [[letter, column, "Sample"] for letter in p.letters for column in p.columns]
    body = [[*place, *values] for place, values in zip(places, p.by_well, strict=True)]
    return [
        *BMG,
        ["Well\nRow", "Well\nCol", "Content", *head],
        ["", "", "", *(s / 3600 for s in SECONDS)],
        *body,
    ]


def bmg_minutes(p):
    head = [
        ["Well", "Content", *["Raw Data (600)"] * 6],
        ["", "Time [min]", *(s / 60 for s in SECONDS)],
    ]
    return [*BMG, *head, *beside(p.wells, ["Sample"] * len(p.wells), p.by_well)]


def bmg_grids(p):
    rows = list(BMG)
    for i, s in enumerate(SECONDS):
        rows.append([f"Cycle {i + 1} ({worded(s)})"])
        for name, plate in (("1. Raw Data (485/520)", p.other(900)), ("2. Raw Data (600)", p)):
            rows += [[], ["", name], ["", *p.columns], *plate.lettered(i)]
    return rows


def bmg_bare_grids(p):
    rows = list(BMG)
    for i, s in enumerate(SECONDS):
        rows += [["Chromatic: 1"], [f"Cycle: {i + 1}"], [f"Time [s]: {s}"], *p.grid(i), []]
    return rows


def softmax_time(s):
    return f"{s // 60}:00" if s < 3600 else clock(s) if s < 86400 else f"1.{clock(s - 86400):0>8}"


def softmax(shape, body):
    line = [
        "Plate:",
        "P",
        1.3,
        shape,
        "Kinetic",
        "Absorbance",
        "Raw",
        "FALSE",
        *[""] * 6,
        2,
        "450 600",
    ]
    return [["##BLOCKS= 1"], line, *body, ["~End"]]


def softmax_wavelengths_in_turn(p):
    first, second = (beside(map(softmax_time, SECONDS), WARM, q.by_time) for q in (p.other(2), p))
    return softmax("TimeFormat", [["Time", "Temperature(°C)", *p.wells], *first, [], *second])


def softmax_wavelengths_side_by_side(p):
    both = [[*a, "", *b] for a, b in zip(p.other(2).by_time, p.by_time, strict=True)]
    head = ["Time", "Temperature(°C)", *p.wells, "", *p.wells]
    return softmax("TimeFormat", [head, *beside(map(softmax_time, SECONDS), WARM, both)])


def softmax_grids(p):
    body = [["Time(hh:mm:ss)", "Temperature(°C)", *p.columns, "", *p.columns]]
    for i, s in enumerate(SECONDS):
        rows = [["", "", *a, "", *b] for a, b in zip(p.other(2).grid(i), p.grid(i), strict=True)]
        rows[0][:2] = softmax_time(s), 37.0
        body += [*rows, []]
    return softmax("PlateFormat", body)


def softmax_grids_and_groups(p):
    rows = softmax_grids(p)
    reduced = [rows[2], *(["", "", *row] for row in p.grid(0))]
    group = [["Group: all"], *([i, well, 0.1, 0.2, 0.3] for i, well in enumerate(p.wells))]
    return [*rows[:-1], *reduced, ["~End"], *group, ["~End"]]


def unknown_maker_grids(p):
    return [row for i, s in enumerate(SECONDS) for row in [[clock(s), *p.columns], *p.lettered(i)]]


def unknown_maker_per_well(p):
    tables = [
        [[w], ["Time", "OD"], *zip(map(clock, SECONDS), v, strict=True), []]
        for w, v in zip(p.wells, p.by_well, strict=True)
    ]
    return [row for table in tables for row in table]


def unknown_maker_long(p):
    body = [
        [w, clock(s), 37.0 + i / 10, v[i]]
        for i, s in enumerate(SECONDS)
        for w, v in zip(p.wells, p.by_well, strict=True)
    ]
    return [["Well", "Time", "Temperature", "Absorbance"], *body]


FORMS = [
    *(tecan_across, tecan_down, tecan_without_banner, tecan_grids),
    *(tecan_per_well, tecan_spots_without_mean, tecan_per_well_downwards),
    *(magellan_across, magellan_down, magellan_wells_last, magellan_grids),
    *(gen5_across, gen5_down, gen5_in_parts, gen5_grids),
    *(bmg_across, bmg_down, bmg_time_in_heading, bmg_minutes, bmg_grids, bmg_bare_grids),
    *(softmax_wavelengths_in_turn, softmax_wavelengths_side_by_side),
    *(softmax_grids, softmax_grids_and_groups),
    *(unknown_maker_grids, unknown_maker_per_well, unknown_maker_long),
]


def assert_is(table, plate):
    assert list(table["series"].unique()) == plate.wells
    assert (table["well"] == table["series"]).all()
    assert table.attrs["time_unit"] == "h"
    wide = table.pivot(index="time", columns="series", values="value")[plate.wells]
    np.testing.assert_allclose(wide.index * 3600, SECONDS)
    np.testing.assert_allclose(wide, plate.values)
