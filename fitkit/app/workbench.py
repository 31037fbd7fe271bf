"""The public calls behind the page, each remembering its last few results."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

import fitkit
from fitkit import datasets
from fitkit.app.analysis import Inputs, Keywords, Labels, StatedAnalysis
from fitkit.app.labelling import SeriesList, series_list_of
from fitkit.app.shelf import Shelf
from fitkit.app.uploads import NamedBytes, Uploads

LAYOUT_NAME = "fitkit-layout.csv"
_REMEMBERED = 4


@dataclass(frozen=True, eq=False)
class AsRead:
    data: pd.DataFrame
    series_list: SeriesList


class Workbench:
    def __init__(self, uploads: Uploads, shelf: Shelf, folder: Path) -> None:
        # Reports are written in the folder on their way to the page.
        self.uploads, self.shelf, self.folder = uploads, shelf, folder
        remembering = lru_cache(_REMEMBERED)
        self.opened = remembering(self._open)
        self.labelled = remembering(self._label)
        self._fitted = remembering(self._fit)
        self.answer = remembering(self.ask)

    def read(self, inputs: Inputs, layout: Any = None) -> pd.DataFrame:
        options = dict(inputs.options)
        if inputs.example is None:
            files = [self.uploads.open(*file) for file in inputs.files]
            return fitkit.read(files, layout=layout, **options)
        # By its path: by its name, a file of that name in the working folder would come first.
        path = datasets.path(inputs.example)
        return fitkit.read(path, layout=layout or layout_of(inputs.example), **options)

    def layout(self, analysis: StatedAnalysis) -> bytes | None:
        """None if the files' own labels are used."""
        return self.opened(analysis.inputs).series_list.layout(analysis.labels or ())

    def fits(self, analysis: StatedAnalysis) -> fitkit.Fits:
        return self._fitted(analysis.inputs, analysis.labels, analysis.fit)

    def trial(self, analysis: StatedAnalysis) -> fitkit.Fits:
        """Fits that do not push those on view out of memory."""
        return self._fit(analysis.inputs, analysis.labels, analysis.fit)

    def _open(self, inputs: Inputs) -> AsRead:
        data = self.read(inputs)
        return AsRead(data, series_list_of(data, inputs))

    def _label(self, inputs: Inputs, labels: Labels | None) -> pd.DataFrame:
        opened = self.opened(inputs)
        if (content := opened.series_list.layout(labels or ())) is None:
            return opened.data
        # Reading a workbook can take longer than fitting it. Where the layout replaces every label
        # of a single file, joining it to the table in hand gives the same.
        if len(inputs.files) < 2:
            own, decimal = dict(opened.series_list.labels), dict(inputs.options).get("decimal")
            bare = opened.data.drop(columns=list(own))
            joined = fitkit.read(bare, layout=NamedBytes(LAYOUT_NAME, content), decimal=decimal)
            if own.keys() <= set(joined):
                return joined
        return self.read(inputs, NamedBytes(LAYOUT_NAME, content))

    def _fit(self, inputs: Inputs, labels: Labels | None, options: Keywords) -> fitkit.Fits:
        return fitkit.fit(self.labelled(inputs, labels), **dict(options))

    def ask(self, analysis: StatedAnalysis) -> Any:
        """The result of `compare` or `response`, or None if nothing is asked."""
        if analysis.call is None:
            return None
        return getattr(fitkit, analysis.call)(self.fits(analysis), **dict(analysis.question))


def layout_of(example: str) -> Path | None:
    try:
        return datasets.path(example, layout=True)
    except fitkit.FitkitError:
        return None
