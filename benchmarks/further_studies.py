"""Two published studies that had no part in the choice of the first phase's constants.

Each function takes a clone of the authors' repository, and gives a tidy table.
"""

import re
from pathlib import Path

import pandas as pd

_RUNS = ("2022-06-10_15", "2022-06-14_14", "2022-06-15_16", "2022-06-28_17")
_ACIDS = ("Acetic", "Butyric", "Citric", "Lactic", "Malic", "Propionic")


def corynebacterium(clone):
    """draeger-lab/C_striatum_wetlab: a strain a plate, a medium a row, and blanks in 10 to 12."""
    folder = Path(clone, "growth_kinetics")
    media = pd.read_csv(folder / "metadata/plate_layout.csv", dtype=str, index_col="date")
    wells = []
    for run in _RUNS:
        date, strain = run.split("_")
        sheet = pd.read_excel(folder / f"data/raw/{run}.xlsx", header=None, engine="calamine")
        header = sheet.index[(sheet[1] == "Time") & (sheet[3] == "A1")][0]
        body = sheet.loc[header + 1 :]
        body = body[pd.to_numeric(body[3], errors="coerce").notna().cummin()]
        time = body[1].map(_hours).round(4)
        for column in range(3, 99):
            well = sheet.loc[header, column]
            labels = {"series": f"{date}/{well}", "plate": date, "well": well}
            labels["strain"] = "blank" if int(well[1:]) > 9 else f"Cstr_{strain}"
            labels["medium"] = media.loc[date, str(ord(well[0]) - ord("A"))]
            wells.append(pd.DataFrame(labels | {"time": time, "value": body[column].astype(float)}))
    return pd.concat(wells, ignore_index=True)


def _hours(cell):
    if hasattr(cell, "year"):
        return (pd.Timestamp(cell) - pd.Timestamp("1899-12-31")) / pd.Timedelta(hours=1)
    return pd.to_timedelta(str(cell)) / pd.Timedelta(hours=1)


def pseudomonas_in_acids(clone):
    """amyschmid/pseudomonas-organic-acids: a sheet for each pH and dose, with two batches of three
    replicates. The source names no wells, so they are numbered here."""
    wells = []
    for acid in _ACIDS:
        book = Path(clone, f"data/raw/PA1054 {acid} Acid.xlsx")
        sheets = pd.read_excel(book, sheet_name=None, header=None, engine="calamine")
        for number, (name, sheet) in enumerate(sheets.items()):
            ph, dose = map(float, re.match(r"pH ?([\d.]+),? +(\d+)", name).groups())
            sheet = sheet.iloc[:, :7].apply(pd.to_numeric, errors="coerce").dropna(subset=[0])
            for replicate in range(6):
                plate, well = f"{acid}_{replicate // 3 + 1}", 3 * number + replicate % 3 + 1
                labels = {"series": f"{plate}/{well}", "plate": plate, "well": well}
                labels |= {"acid": acid, "ph": ph, "dose": dose}
                readings = {"time": sheet[0], "value": sheet[replicate + 1].round(5)}
                wells.append(pd.DataFrame(labels | readings))
    return pd.concat(wells, ignore_index=True).dropna(subset="value")
