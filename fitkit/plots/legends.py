"""The key to any number of groups, where it hides no data."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitkit.plots import style
from fitkit.plots.look import current

_MOST_NAMED = 60
#: Inches for a letter, for the mark with its gaps, and for a line, in type of 9 points.
_LETTER, _MARK, _LINE = 0.075, 0.45, 0.19


def add_key(figure: Figure, ax: Axes | None, entries: dict[str, Any], title: str) -> str:
    """Beside the panels, or above them where that would take too much of their width; on the
    caller's `ax`, beside that. Returns a sentence if the groups are too many to name."""
    if len(entries) > _MOST_NAMED:
        return f"The {len(entries):,} groups are too many to name."
    names = [style.safe_text(name, 30) for name in entries]
    options: dict[str, Any] = {"frameon": False, "fontsize": 9, "title_fontsize": 9}
    options |= {"handlelength": 1.2, "handletextpad": 0.5, "columnspacing": 1.0}
    options |= {"borderaxespad": 0.1, "labelspacing": 0.35, "alignment": "left"}
    options["title"] = heading = style.safe_text(title, 40) if title != "series" else ""
    handles = list(entries.values())
    if ax is not None:
        ax.legend(handles, names, loc="upper left", bbox_to_anchor=(1.02, 1), **options)
        return ""
    look = current()
    zoom = style.TYPE_ZOOM if look.for_print else 1.0
    width, height = figure.get_size_inches()
    if look.width:
        width, height = look.width, look.height or height * max(look.width / width, 0.5)
    each = zoom * (_MARK + _LETTER * max(map(len, names)))
    columns = math.ceil(len(names) / max((height - 0.5) // (zoom * _LINE), 1))
    needed = max(columns * each, zoom * _LETTER * len(heading))
    if not look.width:
        figure.set_figwidth(width + needed)
    if not look.width or needed < 0.27 * width:
        figure.legend(handles, names, loc="outside right upper", ncols=columns, **options)
        return ""
    rows = math.ceil(len(names) / max(width // each, 1))
    columns = math.ceil(len(names) / rows)
    above(figure, handles, names, ncols=columns, **options)
    figure.set_figheight(figure.get_figheight() + 1.4 * _LINE * (rows + 1))
    return ""


def above(figure: Figure, handles: list[Any], names: list[str], **options: Any) -> None:
    """Under `facet`, the parts share one."""
    whole: Any = figure.figure
    entries: dict[str, Any] = {}
    for earlier in [legend for legend in whole.legends if legend.get_gid() == "above"]:
        texts = (text.get_text() for text in earlier.get_texts())
        entries |= dict(zip(texts, earlier.legend_handles, strict=True))
        earlier.remove()
    entries |= dict(zip(names, handles, strict=True))
    whole.legend(entries.values(), entries, loc="outside upper center", **options).set_gid("above")
