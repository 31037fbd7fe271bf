"""A saved result whose parts do not fit together is refused, in every version of the format."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import fitkit

OLD = Path(__file__).parent / "saved" / "v2_wells_nls.fitkit"


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "yeast.fitkit"
    fitkit.fit("yeast").save(path)
    return path


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def load(parts, tmp_path):
    with zipfile.ZipFile(tmp_path / "changed", "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return fitkit.load(tmp_path / "changed")


def with_array(parts, name, change):
    stream = io.BytesIO()
    np.save(stream, change(np.load(io.BytesIO(parts[name]))))
    return parts | {name: stream.getvalue()}


@pytest.mark.parametrize("version", ["old", "new"])
@pytest.mark.parametrize("column", ["status", "r_lower", "group", "estimate", "fitted", "value"])
def test_a_missing_column_is_damage(new, tmp_path, version, column):
    parts = members(OLD) if version == "old" else members(new)
    name = "ploidy" if (version, column) == ("new", "group") else column
    index = parts["fitkit.json"].replace(f'["{name}", {{'.encode(), b'["other", {')
    assert index != parts["fitkit.json"]
    with pytest.raises(fitkit.FitkitError, match="is damaged"):
        load(parts | {"fitkit.json": index}, tmp_path)


def test_any_array_of_the_wrong_length_is_damage(tmp_path):
    parts = members(OLD)
    for name in list(parts)[1::3] + list(parts)[-6:]:
        with pytest.raises(fitkit.FitkitError, match="is damaged"):
            load(with_array(parts, name, lambda array: array[:-1]), tmp_path)


def test_a_changed_number_is_damage_but_a_new_zip_is_not(new, tmp_path):
    parts = members(new)
    with pytest.raises(fitkit.FitkitError, match="changed since it was saved"):
        load(with_array(parts, list(parts)[-1], lambda array: np.full_like(array, 7)), tmp_path)
    indented = json.dumps(json.loads(parts["fitkit.json"]), indent=1)
    again = load(parts | {"fitkit.json": indented}, tmp_path)
    assert again.summary.equals(fitkit.load(new).summary)
