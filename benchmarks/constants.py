"""Halve and double each constant of the first phase, and print how far each study's r moves.

    python benchmarks/constants.py

A cell is the median over wells of the change in r, whichever of the two is larger. The studies are
read from the folder that FITKIT_REFERENCE_DATA names. It exits with 1 if a cell passes 10%.
"""

import os
import sys
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import studies

import fitkit
from fitkit.plates.first_phase import constants

TARGET = 0.1
NAMES = (*studies.STUDIES, "pseudomonas_temperature", "cryptococcus", "ecoli_flasks")
#: Factors, of which the excess over 1 is halved and doubled.
FACTORS = ("MOVES", "FLOOR_DOUBT", "VAGUE", "UNDER_WAY")


def changed(name, factor):
    value = getattr(constants, name)
    if name in FACTORS:
        return 1 + (value - 1) * factor
    if name == "GOOD_WELL":  # A quantile cannot double, but the share above it can.
        return 1 - (1 - value) * factor
    return type(value)(value * factor)


def move(data, rate, name):
    moves = []
    for factor in (0.5, 2):
        with mock.patch.object(constants, name, changed(name, factor)):
            moves.append((fitkit.fit(data).summary.r / rate - 1).abs().median())
    return max(moves)


def main():
    warnings.simplefilter("ignore")
    folder = os.environ["FITKIT_REFERENCE_DATA"]
    tables = {name: studies.load(folder, name) for name in NAMES}
    tables["butanol"] = fitkit.read(Path(folder, "plates/bmg_butanol_with_layout.xlsx"))
    rates = {study: fitkit.fit(data).summary.r for study, data in tables.items()}
    moves = {
        name: [move(data, rates[study], name) for study, data in tables.items()]
        for name in filter(str.isupper, vars(constants))
    }
    rows = [
        (f"`{name}`", f"{getattr(constants, name):g}", *(f"{x:.0%}" for x in row))
        for name, row in moves.items()
    ]
    studies.print_table(("Constant", "Value", *tables), rows)
    return int(np.max(list(moves.values())) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
