"""Write the simulated data sets again: `python datasets/make_simulated.py [FOLDER]`.

All come from the closed form of the logistic, so they owe nothing to the code they help to test.
"""

import sys
from pathlib import Path

import numpy as np

ROWS = "ABCDEFGH"
# Strain: (r per hour, K in optical density), or None where nothing grows.
STRAINS = {
    "WT": (0.60, 1.00),
    "mutA": (0.60, 1.00),
    "mutB": (0.45, 1.00),
    "mutC": (0.72, 0.70),
    "mutD": None,
    "blank": None,
}
# In micromolar. The last column of the dose plate holds its blanks.
IC50 = {"WT": 2.0, "resistant": 8.0}
DOSES = [0, *(2.0 ** np.arange(-3, 7))]
DOSED_STRAINS = list(IC50) * 4


def logistic(t, r, K, n0):
    return K / (1 + (K / n0 - 1) * np.exp(-r * t))


def yeast(rng):
    """Six cultures of each ploidy; r varies by 3% and K by 2% between cultures."""
    hours = np.array([0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36, 48])
    lines = ["ploidy,replicate,hour,cells"]
    for ploidy, capacity in {"haploid": 3.7e8, "diploid": 2.3e8}.items():
        for replicate in range(1, 7):
            r, K = 0.55 * rng.lognormal(0, 0.03), capacity * rng.lognormal(0, 0.02)
            cells = logistic(hours, r, K, 5e5) * rng.lognormal(0, 0.04, hours.size)
            lines += [
                f"{ploidy},{replicate},{t},{n:.0f}" for t, n in zip(hours, cells, strict=True)
            ]
    return lines


def strain_in(row, column):
    """Strains run along diagonals, so that none is tied to a row or an edge."""
    return list(STRAINS)[(row + column) % len(STRAINS)]


def well_readings(rng, hours, strain):
    readings = rng.normal(0.09, 0.001) + rng.normal(0, 0.003, hours.size)
    if STRAINS[strain] is None:
        return readings
    r, K = STRAINS[strain] * rng.lognormal(0, [0.04, 0.03])
    return readings + logistic(hours, r, K, 0.005 * rng.lognormal(0, 0.1))


def plate(rng):
    hours = np.arange(97) / 4
    wells = {
        f"{letter}{column + 1}": well_readings(rng, hours, strain_in(row, column))
        for row, letter in enumerate(ROWS)
        for column in range(12)
    }
    return export(hours, wells)


def dose_plate(rng):
    """A row is one culture, whose IC50 varies by 15% and whose r varies by 3%."""
    hours, wells = np.arange(73) / 2, {}
    for letter, strain in zip(ROWS, DOSED_STRAINS, strict=True):
        top, ic50 = (0.6, IC50[strain]) * rng.lognormal(0, [0.03, 0.15])
        for column, dose in enumerate([*DOSES, None], 1):
            readings = rng.normal(0.09, 0.001) + rng.normal(0, 0.002, hours.size)
            if dose is not None:
                r = top / (1 + (dose / ic50) ** 2) * rng.lognormal(0, 0.03)
                readings += logistic(hours, r, rng.lognormal(0, 0.03), 0.005)
            wells[f"{letter}{column}"] = readings
    return export(hours, wells)


def dose_layout():
    lines = ["well,strain,culture,dose"]
    for row, (letter, strain) in enumerate(zip(ROWS, DOSED_STRAINS, strict=True)):
        lines += [f"{letter}{i},{strain},{row + 1},{dose:g} uM" for i, dose in enumerate(DOSES, 1)]
        lines.append(f"{letter}12,blank,,")
    return lines


def export(hours, wells):
    lines = ["Simulated plate: no instrument measured these values", ""]
    lines += ["Read,Absorbance", "Wavelengths,600", "", "OD600", ",".join(["Time", "Temp", *wells])]
    for i, t in enumerate(hours):
        readings = [f"{values[i]:.3f}" for values in wells.values()]
        lines.append(",".join([f"{int(t)}:{round(t % 1 * 60):02}:00", "30.0", *readings]))
    return lines


def layout():
    lines = [",".join(["strain", *map(str, range(1, 13))])]
    for row, letter in enumerate(ROWS):
        lines.append(",".join([letter, *(strain_in(row, column) for column in range(12))]))
    return lines


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    files = {
        "yeast_simulated.csv": yeast(np.random.default_rng(1)),
        "plate_simulated.csv": plate(np.random.default_rng(2)),
        "plate_simulated_layout.csv": layout(),
        "doses_simulated.csv": dose_plate(np.random.default_rng(3)),
        "doses_simulated_layout.csv": dose_layout(),
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", newline="\n")
