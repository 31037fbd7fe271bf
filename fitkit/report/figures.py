"""Which figures a report has, and where the page shows them."""

import base64
from typing import TYPE_CHECKING, NamedTuple

from fitkit import plots
from fitkit.core.parallel import report_progress
from fitkit.fitting.printing_wells import holds_wells
from fitkit.fitting.registry import find_estimator
from fitkit.fitting.result import Fits, record_of
from fitkit.groups.result import PLOTS, Comparison
from fitkit.plots.plate_map import plates_of
from fitkit.plots.saving import render
from fitkit.report.field import CAPTIONS, FieldOverview, field_overview
from fitkit.report.leading import curve_options

if TYPE_CHECKING:
    from fitkit.responses.result import Response

#: Up to this many series get their diagnostics drawn; the page can draw any series' residuals.
FEW = 4
#: A comparison of more groups than this is a screen.
_SCREEN = 40
_LARGEST_SVG = 400_000

_CAPTIONS = CAPTIONS | {
    "curves": "The mean curve of each group",
    "ranked": "The groups, from the lowest to the highest",
    "screen": "Each group in each condition",
    "prior": "The priors over the posterior",
    "response": "The rates, and their curves with bands",
    "comparison": "The groups, and their contrasts with intervals",
    "interaction": "How the difference between the groups changes from level to level",
    "fit": "The readings and the fitted curves",
    "diagnostics": "Checks of the residuals",
    "rates": "The per-capita rate against time and against size",
    "plate": "The curves in the plate's arrangement",
    "heatmap": "The growth rate across the plate",
    "ratio": "The regression of per-capita growth on size",
    "phase": "One species against the other, with the fitted course and the isoclines",
    "trace": "The sampler's chains",
    "corner": "The posterior distribution",
}


class Picture(NamedTuple):
    name: str
    #: The page's section, or "" for a figure that the page draws in its own way.
    section: str
    width: int
    png: bytes
    svg: bytes

    @property
    def caption(self) -> str:
        return f"{_CAPTIONS[self.name]} ({self.name}.png and {self.name}.svg)."

    @property
    def address(self) -> str:
        small = len(self.svg) < max(_LARGEST_SVG, len(self.png))
        kind, content = ("svg+xml", self.svg) if small else ("png", self.png)
        return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def make_figures(
    fits: Fits, comparison: Comparison | None, response: "Response | None" = None
) -> list[Picture]:
    sections = ({} if response is None else {"response": "answer"}) | _sections(fits, comparison)
    results = {"response": response} | dict.fromkeys(PLOTS, comparison)
    asked = comparison if response is None else response
    options = {"curves": curve_options(record_of(fits), None if asked is None else asked.options)}
    if options["curves"] is not None:
        sections = {"curves": "answer"} | sections
    field = field_overview(fits) if asked is None else FieldOverview()
    if field.captions:
        results |= field._results
        sections = dict.fromkeys(field.captions, "answer") | sections
        sections["fit"] = sections.get("fit", "") and "curves"
    pictures = []
    for done, (kind, section) in enumerate(sections.items()):
        report_progress("Drawing figures", done, len(sections))
        figure = plots.draw(results.get(kind, fits), kind, **options.get(kind) or {})
        png = render(figure, "png")
        figure.set_layout_engine("none")  # Laid out once, the two files agree and cost less.
        width = round(105 * figure.get_figwidth())
        pictures.append(Picture(kind, section, width, png, render(figure, "svg")))
    return pictures


def _sections(fits: Fits, comparison: Comparison | None) -> dict[str, str]:
    record = record_of(fits)
    sections = {} if comparison is None else {"comparison": "answer"}
    if comparison is not None and comparison.groups["estimate"].count() > _SCREEN:
        sections = {"screen" if comparison.options["within"] else "ranked": "answer"} | sections
    if comparison is not None and comparison.interactions is not None:
        sections["interaction"] = "answer"
    if plates_of(record.summary, record.label_names):
        sections |= {"plate": "", "heatmap": ""}
    elif len(fits) > FEW:
        sections["fit"] = ""
    if len(fits) <= FEW:
        sections["fit"] = "answer" if comparison is None else "curves"
        if record.has_fit.any():
            own = find_estimator(record.settings).figures
            if holds_wells(record) and len(fits.rates):
                sections["rates"] = "curves"
            priors = ["prior"] * bool(record.settings.priors)
            sections |= dict.fromkeys(["diagnostics", *own, *priors], "curves")
    return sections
