"""Where the bundled tables are, and what their catalogue says of them."""

import tomllib
from functools import cache
from pathlib import Path

from fitkit.core.errors import unknown_name

_PACKAGE = Path(__file__).resolve().parents[1]
# The wheel carries the folder inside the package; a checkout has it beside the package.
FOLDER = _PACKAGE / "_datasets"
if not FOLDER.is_dir():
    FOLDER = _PACKAGE.parent / "datasets"


@cache
def catalogue() -> dict[str, dict[str, str]]:
    return tomllib.loads((FOLDER / "catalogue.toml").read_text(encoding="utf-8"))


def entry(name: str) -> dict[str, str]:
    if name not in catalogue():
        raise unknown_name("data set", name, catalogue())
    return catalogue()[name]


def data_path(name: str) -> Path:
    entry(name)
    return FOLDER / f"{name}.csv"


def layout_path(name: str) -> Path | None:
    return FOLDER / entry(name)["layout"] if "layout" in entry(name) else None


def origin_of(path: Path) -> str | None:
    """The sentence that must go with a bundled file, however it was named."""
    is_bundled = path.resolve().parent == FOLDER.resolve() and path.stem in catalogue()
    return entry(path.stem)["origin"] if is_bundled else None
