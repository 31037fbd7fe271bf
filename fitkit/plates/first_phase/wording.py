"""What the user is told of the first phase: the notes, the advice and the methods."""

from typing import TYPE_CHECKING

import numpy as np

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.notes import Level, Note
from fitkit.estimators.settings import Settings
from fitkit.plates import notes

if TYPE_CHECKING:
    import pandas as pd

    from fitkit.core.series import SeriesTable
    from fitkit.plates.first_phase.preparation import Settled

CHOICES = ("floor", "span", "crowding")
#: The remedies that are other than a named curve's.
ADVICE = {
    "no_plateau": "r does not need it. For K, follow the cultures for longer.",
    "rate_unresolved": "Look at the well on a log axis. A longer span (--span) takes in more "
    "readings.",
    "outliers": "Look at the readings marked `outlier` in the residuals: bubbles and clumps cause "
    "them.",
    "poor_shape": "Look at the well on a log axis. Set a window around its first rise, or leave it "
    "out with --exclude.",
    "few_points": "Read the cultures more often, or for longer.",
}


def on_choices(
    table: "SeriesTable", known: "Settled", source: str, unblanked: Array, settings: Settings
) -> list[Note]:
    """`source` is where the medium of the `unblanked` wells came from."""
    floor, span, crowding = (
        f"{np.fmax.reduce(getattr(known, name)):.3g}"
        + " (as asked)" * (getattr(settings, name) is not None)
        for name in CHOICES
    )
    sentence = (
        f"r is the steepest slope of ln(reading - medium) above a floor of {floor}, over a span of "
        f"{span}, corrected for a crowding of {crowding}. To compare separate analyses, give each "
        "the same --floor, --span and --crowding. For the classical fit, name the logistic model."
    )
    medium = {
        "estimated": notes.on_medium(table, unblanked, known.medium[unblanked]),
        "blanked_already": notes.on_blanked_already(table, unblanked),
    }
    return [*medium.get(source, []), Note(sentence, "first_phase", Level.CHOICE)]


def methods(
    summary: "pd.DataFrame", said: tuple[Note, ...], settings: Settings, account: str
) -> list[str]:
    """`account` is the estimator's own sentence."""
    if summary["r"].isna().all():
        return []
    if "window_slope" not in summary:
        return [
            "The growth rate r is that of fitkit 0.2.0, which saved these results: a Richards "
            "curve with a lag was fitted to the first phase of each well above its medium, with a "
            "shape shared by the plate, and r was held to 1.35 times the fastest tripling seen."
        ]
    floor, span, crowding = (f"{summary[name].max():.3g}" for name in CHOICES)
    stretch = (
        f"In each culture we found the steepest stretch of ln(reading - medium) that spanned "
        f"{span} in time (at least four readings) and lay above a floor of {floor}"
    )
    correction = (
        f"The rate r of the first exponential phase is its least-squares slope divided by 1 - c f, "
        f"to correct for crowding, where c was {crowding} and "
        "f is the stretch's mean size as a share of the culture's top (counted as "
        "at most 0.2 above the share of the least size seen, and at most 0.5)."
    )
    if "density_p_value" in summary or "r_hat" in summary:
        correction = f"The crowding of the experiment was {crowding}." * ("r_hat" in summary)
    chosen = [name for name in CHOICES if getattr(settings, name) is None]
    if chosen:
        names = " and ".join(", ".join(chosen).rsplit(", ", 1))
        stretch += f"; fitkit chose the {names} once for the experiment"
    sentences = *_medium(summary, said, settings), f"{stretch}.", correction, account
    return [sentence for sentence in sentences if sentence]


def _medium(summary: "pd.DataFrame", said: tuple[Note, ...], settings: Settings) -> list[str]:
    if settings.blank is None:
        return ["No blank was subtracted, and the medium was taken as zero."]
    estimated = "first readings less the inoculum, which was extrapolated from the early rise"
    if settings.blank == "fit":
        return [f"Each well's medium was estimated from its own readings, as its {estimated}."]
    moved = "moved toward a well's own first readings as far as"
    if settings.blank != "auto":
        return [
            f"A blank of {settings.blank:g} was the medium, or less in a well that began below it."
        ]
    bare = {
        code: summary["series"].isin([s for note in said if note.code == code for s in note.series])
        for code in ("background", "blanked_already")
    }
    grew = summary["window_slope"].notna()
    spoilt = summary["warnings"].str.contains("contaminated_blank").sum()
    sentences = {
        f"We set aside {text.counted(spoilt, 'blank')} that grew or started turbid.": spoilt > 0,
        f"The medium was the median of the matching blank wells, {moved} the blanks scattered.": (
            grew & ~bare["background"] & ~bare["blanked_already"]
        ),
        "With no blank, the medium was estimated from the wells: it was the plate's median of each "
        f"well's {estimated}, {moved} the wells differed.": grew & bare["background"],
        "The readings were taken as blanked already, since they rose exponentially from the "
        "start.": grew & bare["blanked_already"],
    }
    return [sentence for sentence, wells in sentences.items() if wells.any()]
