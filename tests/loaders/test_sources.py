"""Files by pattern, by either spelling of an accent, and compressed."""

import gzip
import unicodedata

import pytest

from fitkit import FitkitError
from fitkit.loaders import limits, read

from .typed import lines


def test_a_compressed_table_within_the_limit(tmp_path, monkeypatch):
    path, packed = tmp_path / "a.csv.gz", gzip.compress(b"day,n\n0,1\n1,2\n" + b"\n" * 5000)
    path.write_bytes(packed)
    assert read(path)["value"].tolist() == [1, 2]
    path.write_bytes(packed[:-12])
    with pytest.raises(FitkitError, match="cut short"):
        read(path)
    path.write_bytes(packed)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(FitkitError, match="over the limit"):
        read(path)


def test_wildcards_and_accents_in_file_names(save, tmp_path):
    decomposed = unicodedata.normalize("NFD", "é [1] 2.csv")
    for name in ("é [1] 10.csv", decomposed, "~$é [1] 3.csv"):
        save(lines("day,n / 0,1 / 1,2"), name)
    assert read(tmp_path / "*é [1]*.csv")["plate"].unique().tolist() == ["é [1] 2", "é [1] 10"]
    assert read(tmp_path / "é [1] 2.csv").attrs["sources"][0]["name"] == "é [1] 2.csv"
    with pytest.raises(FitkitError, match="No file matches"):
        read(tmp_path / "*.xlsx")
