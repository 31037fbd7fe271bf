"""The options that every plot takes, fonts, and the table of what is drawn."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose

import fitkit
from fitkit import FitkitError, FitkitWarning, plots
from fitkit.plots import fonts
from fitkit.plots.finishing import is_cut
from fitkit.plots.saving import render


@pytest.fixture(scope="module")
def doses():
    return fitkit.fit("doses_simulated")


@pytest.fixture(scope="module")
def yeast():
    return fitkit.fit("yeast", method="mcmc")


@pytest.fixture(scope="module")
def plot_of(doses, yeast):
    compared = fitkit.compare(doses, by="strain", within="dose", control="WT")
    plate = fitkit.fit("plate_simulated")
    results = dict.fromkeys(["fit", "diagnostics", "trace", "corner", "prior", "predictive"], yeast)
    results |= dict.fromkeys(["comparison", "interaction", "ranked", "screen"], compared)
    results |= {"curves": doses, "plate": plate, "heatmap": plate, "rates": plate["A1"]}
    makers = {
        "ratio": lambda: fitkit.fit("yeast", method="ratio"),
        "response": lambda: fitkit.response(doses, x="dose", by="strain"),
        "forecast": lambda: fitkit.fit("fox", noise="process").forecast(runs=200),
        "trend": lambda: fitkit.trend("elk"),
    }
    return lambda kind, **options: plots.draw(
        results[kind] if kind in results else makers[kind](), kind, **options
    )


def texts(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


KINDS = "fit curves diagnostics trace corner prior predictive plate heatmap rates ratio"
KINDS += " comparison interaction ranked screen response forecast trend"


@pytest.mark.filterwarnings("error:The figure does not fit")
@pytest.mark.parametrize("kind", KINDS.split())
def test_every_plot_fits_a_column_in_type_that_journals_accept(plot_of, kind):
    figure = plot_of(kind, size="column", labels={"x": "Across $", "title": "Figure 1"})
    assert figure.get_figwidth() * 25.4 == pytest.approx(85)
    assert not is_cut(figure)
    assert {r"Across \$", "Figure 1"} <= {text.get_text() for text in texts(figure)}
    assert all(6 <= text.get_fontsize() <= 8 for text in texts(figure))
    assert len(plots.numbers(figure))


def test_a_size_that_cannot_hold_the_figure_is_said_to_be_too_small(doses):
    with pytest.warns(FitkitWarning, match="does not fit"):
        figure = doses.plot("curves", by="strain", facet="dose", size=(40, 30))
    assert_allclose(figure.get_size_inches() * 25.4, (40, 30))


def colour_of(figure, name):
    legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    return {
        to_hex(handle.get_color())
        for legend in legends
        for handle, text in zip(legend.legend_handles, legend.get_texts(), strict=True)
        if text.get_text().split()[0] == name
    }


@pytest.mark.parametrize("options", [{}, {"order": ["WT"]}, {"colors": {"WT": "#123456"}}])
def test_a_group_keeps_its_colour_across_figures(doses, plot_of, options):
    wild = doses[list(doses.summary.query("strain == 'WT'")["series"])]
    figures = [
        doses.plot("curves", by="strain", **options),
        wild.plot("curves", by="strain", **options),
        doses.plot(by="strain", **options),
        plot_of("interaction", **options),
    ]
    expected = options.get("colors", {"WT": "#d55e00"})["WT"]
    assert [colour_of(figure, "WT") for figure in figures] == [{expected}] * 4
    dots = plot_of("comparison", **options).axes[0].collections[1]
    assert expected in set(map(to_hex, dots.get_facecolor()))


def test_order_and_labels_reach_legends_panels_and_rows(doses, plot_of):
    options = {"order": ["WT", "64 uM"], "labels": {"WT": "Wild type", "dose": "Drug"}}
    figure = doses.plot("curves", **options)
    assert [ax.get_title() for ax in figure.axes] == ["Wild type", "resistant"]
    assert figure.legends[0].get_title().get_text() == "Drug"
    assert [text.get_text() for text in figure.legends[0].get_texts()][:2] == ["64 uM", "0 uM"]
    rows = plot_of("comparison", **options).axes[0].get_yticklabels()
    assert rows[0].get_text().startswith("64 uM: Wild type (n = 4")


def test_facet_gives_each_part_its_own_numbers(yeast, plot_of):
    figure = yeast.plot(facet="ploidy", order="haploid")
    assert [part.get_suptitle() for part in figure.subfigs] == ["haploid", "diploid"]
    for part, ax in zip(figure.subfigs, figure.axes, strict=True):
        counts = yeast.data[yeast.data["ploidy"] == part.get_suptitle()].dropna()
        assert_allclose(ax.lines[0].get_ydata(), counts["value"])
    assert len(plot_of("diagnostics", facet="ploidy").subfigs) == 2
    assert len(plot_of("response", facet="strain").subfigs) == 2
    assert len(plot_of("ranked", facet="strain").axes) >= 1


def test_colours_replace_those_of_a_plot_without_groups(plot_of):
    (ax,) = plot_of("forecast", colors="red").axes
    assert to_hex(next(x for x in ax.lines if x.get_label() == "median").get_color()) == "#ff0000"
    assert plot_of("heatmap", colors="plasma").axes[0].collections[0].get_cmap().name == "plasma"


def test_thirty_groups_and_eight_plates_are_all_drawn():
    time = np.arange(0.0, 20)
    rng = np.random.default_rng(0)
    data = pd.concat(
        pd.DataFrame({"plate": f"p{i % 8}", "well": f"A{1 + i // 8}", "strain": f"s{i}"}, time)
        .assign(time=time, value=1 / (1 + 99 * np.exp(-0.5 * time)) + rng.normal(0, 0.003, 20))
        .assign(series=f"w{i}")
        for i in range(30)
    )
    fits = fitkit.fit(data.reset_index(drop=True), model="logistic", blank=None)
    for figure in (fits.plot("curves", by="strain"), fits.plot(by="strain")):
        assert len({to_hex(line.get_color()) for line in figure.legends[0].legend_handles}) == 30
    assert [ax.get_title("left") for ax in fits.plot("heatmap").axes[:8]][-1] == "plate p7"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": ["haploids"]}, "Did you mean 'haploid'"),
        ({"labels": {"titel": "A"}}, "Did you mean 'title'"),
        ({"colors": {"haploid": "blurple"}}, "cannot use 'blurple'"),
        ({"facet": "ploydy"}, "Did you mean 'ploidy'"),
        ({"size": 3.5}, "millimetres"),
        ({"size": "column", "ax": Figure().add_subplot()}, "cannot go with ax"),
    ],
)
def test_a_bad_option_is_refused(yeast, options, message):
    with pytest.raises(FitkitError, match=message):
        yeast.plot(**options)


def test_options_hold_for_a_block_alone(yeast):
    with plots.options(size=(100, 80)):
        assert yeast.plot().get_figheight() == pytest.approx(80 / 25.4)
    assert yeast.plot().get_figwidth() == 6.4


def test_text_stays_text_in_svg_and_pdf(yeast):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure = yeast.plot(labels={"y": "ΔrpoS, 5 µM, β"})
        assert re.search("<text[^>]*>ΔrpoS, 5 µM, β</text>", render(figure, "svg").decode())
        pdf = render(figure, "pdf")
    assert b"/CIDFontType2" in pdf and b"/Type3" not in pdf


def font_with(character, path):
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    font, names = FontBuilder(1000, isTTF=True), [".notdef", "one"]
    font.setupGlyphOrder(names)
    font.setupCharacterMap({ord(character): "one"})
    font.setupGlyf(dict.fromkeys(names, TTGlyphPen(None).glyph()))
    font.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Made For A Test", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


def test_a_font_of_the_system_is_used_for_chinese_and_its_lack_is_said(
    yeast, tmp_path, monkeypatch
):
    own = [font for font in font_manager.fontManager.ttflist if font.name == "DejaVu Sans"]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    fonts._family_with.cache_clear()
    with pytest.warns(FitkitWarning, match="No font on this computer has 菌"):
        yeast.plot(labels={"haploid": "菌"})
    monkeypatch.setattr(
        font_manager, "findSystemFonts", lambda: [font_with("菌", tmp_path / "a.ttf")]
    )
    fonts._family_with.cache_clear()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert b"Made For A Test" in render(yeast.plot(labels={"haploid": "菌"}), "svg")
    fonts._family_with.cache_clear()


def test_the_numbers_are_written_beside_the_figure_and_over_nothing_else(yeast, tmp_path):
    path, table = tmp_path / "a.svg", tmp_path / "a_numbers.csv"
    plots.save(yeast["diploid"].plot(), path, numbers=True)
    plots.save(yeast["haploid"].plot(), path, numbers=True)
    points = pd.read_csv(table).query("mark == 'points'")
    counts = yeast["haploid"].data.dropna()
    assert_allclose(points[["x", "y"]], counts[["time", "value"]])
    table.write_text("my own work")
    with pytest.raises(FitkitError, match="left as it is"):
        plots.save(yeast.plot(), path, numbers=True)
    assert table.read_text() == "my own work"
    assert len(list(tmp_path.iterdir())) == 2
