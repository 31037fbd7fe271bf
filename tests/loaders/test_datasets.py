import subprocess
import sys

import pytest

from fitkit import FitkitError, datasets
from fitkit.loaders import read

FACTS = {
    "fox": ("synthetic", 1, "year"),
    "yeast": ("digitised", 2, "h"),
    "carlson_yeast": ("real", 1, "h"),
    "elk": ("real", 1, "year"),
    "hare_lynx": ("real", 2, "year"),
    "gause": ("real", 4, None),
    "albacore": ("real", 1, "year"),
    "yeast_simulated": ("simulated", 12, "h"),
    "plate_simulated": ("simulated", 96, "h"),
    "doses_simulated": ("simulated", 96, "h"),
}


@pytest.mark.parametrize("name", datasets.names())
def test_each_says_what_it_is_however_it_is_loaded(name):
    kind, n_series, unit = FACTS[name]
    for table in (datasets.load(name), read(name), read(datasets.path(name))):
        assert (table["series"].nunique(), table.attrs.get("time_unit")) == (n_series, unit)
        assert table.attrs["origin"].lower().startswith(kind)
        assert table.attrs["origin"] in datasets.describe(name)
        assert table.attrs["warnings"] == []


def test_the_plate_comes_with_its_layout():
    counts = read("plate_simulated").groupby("strain")["well"].nunique().to_dict()
    assert counts == dict.fromkeys(["WT", "mutA", "mutB", "mutC", "mutD", "blank"], 16)
    assert datasets.path("plate_simulated", layout=True).is_file()
    with pytest.raises(FitkitError, match="has no layout"):
        datasets.path("fox", layout=True)


def test_a_file_comes_before_a_data_set_of_its_name(tmp_path, monkeypatch):
    (tmp_path / "fox").write_text("day,n\n0,1\n1,2\n")
    monkeypatch.chdir(tmp_path)
    assert (len(read("fox")), len(datasets.load("fox"))) == (2, 21)


def test_the_script_writes_the_simulated_files_that_are_bundled(tmp_path):
    folder = datasets.path("fox").parent
    subprocess.run([sys.executable, folder / "make_simulated.py", tmp_path], check=True)
    written = sorted(tmp_path.iterdir())
    assert len(written) == 5
    assert [path.read_text() for path in written] == [
        (folder / p.name).read_text() for p in written
    ]
