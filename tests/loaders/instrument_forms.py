"""The known plate as further instruments and loggers write it."""

from .plate_forms import (
    SECONDS,
    beside,
    bmg_across,
    clock,
    gen5_across,
    magellan_down,
    softmax_grids,
    tecan_across,
    tecan_table,
)

HOURS = [s / 3600 for s in SECONDS]


def readings(p):
    """The number of each reading, its time, the padded well and the value."""
    return [
        (i + 1, s, f"{well[0]}{int(well[1:]):02}", value)
        for i, s in enumerate(SECONDS)
        for well, value in zip(p.wells, p.by_time[i], strict=True)
    ]


def victor_list(p):
    head = ["Plate", "Repeat", "Well", "Type", "Time", "GFP (Counts)", "Time", "Abs @ 600 (A)"]
    body = [[1, n, w, "M", clock(s + 60), 900, clock(s), v] for n, s, w, v in readings(p)]
    trailer = [["Plate", "Repeat", "End time"], [1, 1, "10:00:00 AM"], [0.1] * 12, ["Protocol"]]
    return [head, *body, *trailer]


def victor_nivo(p):
    head = [["WELL RESULTS"], ["", "Cycle", *range(1, 7)], ["", "Plate", *[1] * 6]]
    body = beside(p.wells, [""] * len(p.wells), p.by_well)
    return [*head, ["Well", "Time(s)", *SECONDS], *body, ["PARAMETERS"], ["version", "5.0.0"]]


def biolector_one(p):
    sets = [["FILTERSET", "NAME", "EX", "EM"], [1, "GFP", 488, 520], [2, "Scatter", 620, 620], []]
    head = ["READING", "WELLNUM", "FILTERSET", "TIME [h]", "AMPLITUDE", "ACT TEMP [°C]"]
    body = [
        line
        for n, s, w, v in readings(p)
        for line in (
            [f"C{n}", w, 1, s / 3600, 0.5, 30],
            ["R", "", 2, s / 3600, 150, 30],
            [f"C{n}", w, 2, s / 3600, v, 30],
        )
    ]
    return [["DEVICE", "x"], *sets, head, *body]


def biolector_pro(p):
    number = {well: len(p.wells) - i for i, well in enumerate(p.wells)}
    rows = [["[mtp-rows] 4"], ["[01_name] pH"], ["[01_filter_type] pH"], ["[02_name] BS5"]]
    rows += [[f"[{n:03}_well] {well}"] for well, n in number.items()]
    rows.append(["Type", "Cycle", "Well", "Filterset", "Time", "Amp_1", "Cal"])
    for n, s, w, v in readings(p):
        at = f"{number[w[0] + w[1:].lstrip('0')]:03}"
        rows += [["M", n, at, "01", s, 98, 6.5], ["P", n, "", "", s], ["M", n, at, "02", s, v, 0]]
    return rows


def biolector_workbook(p):
    rows = [["No of Filter Channels", 2], ["Well", "Channel"], ["", "Time:", *HOURS]]
    for name, plate in (("[1] NADH", p.other(2)), ("[2] Biomass Gain=3", p)):
        rows += beside(p.wells, [name] * len(p.wells), plate.by_well)
    return rows


def cerillo(p):
    head = ["Date and Time", "Duration (Hours)", "Duration (Minutes)", "UNIX Timestamp", "Air Temp"]
    body = [
        [f"01/02/2024 {i + 1}:00 PM", round(s / 3600), s / 60, 1.6e9 + s, 36 + i, *row, 0.3 + i]
        for i, (s, row) in enumerate(zip(SECONDS, p.by_time, strict=True))
    ]
    return [["Interval (s):", 60], [*head, *p.wells, "group 1 standard deviation"], *body]


def incucyte(p):
    body = beside([f"01/02/2024 0{i}:00:00" for i in range(6)], HOURS, p.by_time)
    return [["Metric: Confluence"], ["Notes:"], ["Date Time", "Elapsed", *p.wells], *body]


def skanit_table(p):
    rows = [["run.skax"]]
    for nm, plate in ((450, p.other(2)), (600, p)):
        head = ["Reading", "avg. time [s]", *(f"Un{i:04} ({w})" for i, w in enumerate(p.wells))]
        rows += [[f"Wavelength: {nm} nm"], [], ["Plate 1"], [], head]
        rows += [*beside(range(1, 7), SECONDS, plate.by_time), []]
    return rows


def skanit_list(p):
    head = ["Well", "Wavelength(s) [nm]", "Raw absorbance", "Measurement time(s)"]
    both = ((450, p.other(2)), (600, p))
    return [head, *([w, nm, v, s] for nm, plate in both for _, s, w, v in readings(plate))]


def bmg_text(p):
    rows = [["Testname: growth"]]
    for i, plate in enumerate((p.other(900), p), 1):
        rows += [[f"Chromatic: {i}"], ["Cycle: 1...6"], ["Time [s]:"], SECONDS]
        rows += [["T[°C]:"], [30.1] * 6]
        for well, (first, *rest) in zip(p.wells, plate.by_well, strict=True):
            rows.append([f"{well[0]}{int(well[1:]):02}:   {first}", *rest])
    return rows


def magellan_stacked(p):
    parts = [beside([f"{s}s" for s in SECONDS], q.by_time) for q in (p.other(2), p, p.other(900))]
    head = [["Well positions"], ["OD750"], ["OD600"], ["green"], ["", *p.wells]]
    return [*head, *(row for part in parts for row in part)]


def magellan_side_by_side(p):
    head = [["Well positions", "OD750", "OD600"], ["", *[f"{s}s" for s in SECONDS] * 2]]
    both = [[*a, *b] for a, b in zip(p.other(2).by_well, p.by_well, strict=True)]
    return [*head, *beside(p.wells, both)]


def spectramax(plate):
    settings = [["Protocol name", "growth"], ["Plate name", "P"], ["Microplate name", "clear"]]
    settings += [
        ["Is lidded", "True"],
        ["Measurement mode", "Abs"],
        ["Measurement type", "Kinetic"],
    ]
    header = ["Wavelength(Ex/Em)", "600 nm/-", "Cycle(Seconds)/Well", *plate.wells]
    rows = [["", "", s, *row] for s, row in zip(SECONDS, plate.by_time, strict=True)]
    return [*settings, [], ["Well data"], header, *rows]


def tecan_from_xml(plate):
    rows = beside(SECONDS, plate.by_time)
    return [["Tecan results, from XML"], ["OD (absorbance 600)"], ["Time [s]", *plate.wells], *rows]


EXAMPLES = {
    "SpectraMax iD": [spectramax],
    "Tecan XML": [tecan_from_xml],
    "Tecan i-control": [tecan_across],
    "Tecan Spark": [lambda p: [["Application: SparkControl"], *tecan_table(p)]],
    "Tecan": [tecan_table],
    "Tecan Magellan": [magellan_down, magellan_stacked, magellan_side_by_side],
    "SoftMax Pro": [softmax_grids],
    "BioTek Gen5": [gen5_across],
    "BMG": [bmg_across, bmg_text],
    "Thermo SkanIt": [skanit_table, skanit_list],
    "PerkinElmer Victor": [victor_list, victor_nivo],
    "BioLector": [biolector_one, biolector_pro, biolector_workbook],
    "Cerillo": [cerillo],
    "Incucyte": [incucyte],
}
