"""Which labels of a long table tell its series apart."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitkit.loaders import labels, names
from fitkit.loaders.labels import Label


@dataclass(frozen=True)
class Split:
    """What a label does to the groups of rows that the labels before it made."""

    groups: np.ndarray
    pieces: np.ndarray
    moments: np.ndarray  # each row's time, as its rank among the distinct times

    @cached_property
    def n_groups(self) -> int:
        return int(self.groups.max()) + 1

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.pieces)

    @cached_property
    def owners(self) -> np.ndarray:
        """The group of each piece."""
        return self.groups[labels.first_rows(self.pieces)]

    @cached_property
    def times_before(self) -> int:
        return int(labels.combine([self.groups, self.moments], len(self.groups)).max()) + 1

    @cached_property
    def times_after(self) -> int:
        return int(labels.combine([self.pieces, self.moments], len(self.groups)).max()) + 1

    @property
    def times_each(self) -> float:
        return self.times_after / len(self.sizes)

    @property
    def in_runs(self) -> bool:
        return np.count_nonzero(np.diff(self.pieces)) + 1 == len(self.sizes)

    @property
    def share_of_groups(self) -> float:
        return float((np.bincount(self.owners) > 1).mean())

    @cached_property
    def is_end_to_end(self) -> bool:
        """Whether a group's pieces follow each other in time, as when a place is renamed."""
        span = int(self.moments.max()) + 1
        start, end = np.full(len(self.sizes), span), np.zeros(len(self.sizes), int)
        np.minimum.at(start, self.pieces, self.moments)
        np.maximum.at(end, self.pieces, self.moments)
        order = np.lexsort((start, self.owners))
        offset = self.owners[order] * span
        reached = np.full(len(order), -1)  # by the group's earlier pieces; negative for its first
        reached[order[1:]] = np.maximum.accumulate(end[order] + offset)[:-1] - offset[1:]
        reached = reached[self.pieces]
        return bool((self.moments <= reached).sum() < 0.25 * (reached >= 0).sum())

    @property
    def parts_few(self) -> bool:
        """Whether the rows that it moves to new series seldom shared a time with those left."""
        largest = np.zeros(self.n_groups, int)
        np.maximum.at(largest, self.owners, self.sizes)
        return self.times_after - self.times_before < 0.25 * (len(self.groups) - largest.sum())

    def smooths(self, values: np.ndarray) -> bool:
        """Whether the values zigzag between the pieces, as when two vessels are read in turn."""
        before, after = (self._roughness(values, g) for g in (self.groups, self.pieces))
        return after < before / 2

    def _roughness(self, values: np.ndarray, groups: np.ndarray) -> float:
        order = np.lexsort((self.moments, groups))
        bends = abs(np.diff(values[order], 2))[groups[order][2:] == groups[order][:-2]]
        return float(np.nanmean(bends)) if np.isfinite(bends).any() else np.nan


def identify(candidates: dict[str, Label], moments: np.ndarray, values: np.ndarray) -> list[str]:
    """The labels that together tell the series apart, in the table's order."""
    key: list[str] = []
    groups = np.zeros(len(moments), np.int64)
    for name in sorted(candidates, key=lambda name: _priority(name, candidates[name])):
        pieces = labels.combine([groups, candidates[name].codes], len(moments))
        split = Split(groups, pieces, moments)
        if len(split.sizes) > split.n_groups and _identifies(name, candidates[name], split, values):
            key.append(name)
            groups = pieces
    for name in list(key):
        key = _without_renaming(name, key, candidates, moments)
    return [name for name in candidates if name in key]


def _split_by(
    name: str, others: list[str], candidates: dict[str, Label], moments: np.ndarray
) -> Split:
    groups = labels.combine((candidates[other].codes for other in others), len(moments))
    return Split(groups, labels.combine([groups, candidates[name].codes], len(moments)), moments)


def _without_renaming(
    name: str, key: list[str], candidates: dict[str, Label], moments: np.ndarray
) -> list[str]:
    """Of `colony` and `colony_old`, the one that changes over the years is not the identity."""
    for twin in (other for other in candidates if other != name and _is_twin(name, other)):
        others = [*(other for other in key if other not in (name, twin)), twin]
        split = _split_by(name, others, candidates, moments)
        now = labels.combine((candidates[part].codes for part in key), len(moments))
        if split.n_groups <= now.max() and split.parts_few:
            return others
    return key


def _is_twin(name: str, other: str) -> bool:
    versions = {"old", "new", "name", "code", "id", "orig", "original", "former", "current", "alt"}
    own, others = ({*names.words(heading)} for heading in (name, other))
    return own != others and bool(own - versions) and own - versions == others - versions


def end_to_end(key: list[str], candidates: dict[str, Label], moments: np.ndarray) -> list[str]:
    """The labels of the key that may only have changed with time, and so cut series in two."""
    splits = {n: _split_by(n, [o for o in key if o != n], candidates, moments) for n in key}
    return [
        name
        for name, split in splits.items()
        if name not in ("series", "well") and split.is_end_to_end
    ]


def _priority(name: str, label: Label) -> tuple:
    return (
        name != "series",
        name != "well",
        _is_mostly_empty(label),  # such as the observer, written in a form's first row
        not names.is_label(name),
        names.time_rank(name) == 2,
        label.levels.dtype.kind in "if",
    )


def _is_mostly_empty(label: Label) -> bool:
    return "" in label.texts and bool((label.codes == label.texts.index("")).mean() > 0.5)


def _identifies(name: str, label: Label, split: Split, values: np.ndarray) -> bool:
    if names.is_annotation(name) or (
        names.is_housekeeping(name) and not names.is_temperature(name)
    ):
        return False
    if name in ("series", "well"):
        return split.times_each > 1 or split.times_before < len(split.groups)
    is_text, is_named = label.levels.dtype.kind not in "if", names.is_label(name)
    if split.times_after == split.times_before:  # it parts no two readings made at one time
        return not names.is_dilution(name) and _parts_other_times(is_text, is_named, split, values)
    if split.n_groups > 1 and not is_named and split.is_end_to_end:
        return False
    keeps_times = split.times_each >= max(2, 0.6 * split.times_before / split.n_groups)
    if keeps_times and not (is_text or is_named) and split.parts_few:
        return split.in_runs  # a measured number that is the same in most rows
    return keeps_times or (split.times_each >= 2 and (is_named or is_text or split.in_runs))


def _parts_other_times(is_text: bool, is_named: bool, split: Split, values: np.ndarray) -> bool:
    if is_named:
        return bool(
            split.times_each >= 2 and np.median(split.sizes) >= 2 and (split.sizes < 2).mean() < 0.2
        )
    if split.sizes.min() < 2:
        return False
    if split.is_end_to_end:
        return split.n_groups == 1 and is_text and split.in_runs and split.times_each >= 3
    if is_text and split.share_of_groups <= 0.25:
        return True  # an ID given to two cultures
    return split.times_each >= 3 and (split.in_runs or (is_text and split.smooths(values)))


def is_steady(label: Label, series: np.ndarray) -> bool:
    return bool(labels.combine([series, label.codes], len(series)).max() == series.max())
