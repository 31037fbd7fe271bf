"""The page, driven in headless Chromium."""

import shutil

import pytest

import fitkit
from fitkit.report.page import make_page

sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        pytest.skip("no chromium on PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def fits(request, awkward):
    return fitkit.fit(awkward.data, model=request.param) if hasattr(request, "param") else awkward


@pytest.fixture
def page(browser, page_file, awkward, fits, tmp_path):
    """Every test also shows that the page asks for nothing and complains of nothing."""
    if fits is not awkward:
        page_file = tmp_path / "report.html"
        page_file.write_text(make_page(fits, None, [], None, None), "utf-8")
    page, faults, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(page_file.as_uri())
    yield page
    page.close()
    assert faults == []
    assert [url for url in requests if not url.startswith("data:")] == [page_file.as_uri()]


def listed(page):
    return page.locator("#summary tbody tr:visible td:first-child").all_text_contents()


def test_sorting_is_by_number_with_gaps_last(page, awkward):
    heading = page.locator("#summary").get_by_role("button", name="r", exact=True)
    heading = heading.element_handle()
    for ascending in (True, False):
        heading.click()
        expected = awkward.summary.sort_values("r", ascending=ascending, kind="stable")
        assert listed(page) == list(expected["series"])


def test_filtering_by_text_and_by_status(page):
    page.fill("#filter", "<SCRIPT>")
    assert listed(page) == ["A1", "B1", "C1"]
    assert page.text_content("#count") == "3 of 21 series."
    page.fill("#filter", "")
    page.select_option("#status", "blank")
    assert listed(page) == ["A7", "B7", "C7"]


def test_a_well_opens_on_both_axes_with_the_stretch_that_gave_its_rate(page, fits):
    assert page.locator(".logs .stretch").count() == 18
    page.click(".logs [aria-label^='B2,']")
    row = fits["B2"].summary.iloc[0]
    assert row["window_end"] < 14
    span = f"gave the rate, {row['window_start']:g} to {row['window_end']:g}."
    assert span in page.text_content("#detail-key")
    assert page.is_visible("#detail-log .stretch")
    assert page.locator("#detail-curve .used").count() == 49
    assert "NaN" not in page.inner_html("#detail")


@pytest.mark.parametrize("fits", ["logistic"], indirect=True)
def test_a_well_opens_with_its_curve_window_and_residuals(page, fits):
    page.click(".sketches [aria-label^='B2,']")
    assert page.text_content("#detail-name") == "B2"
    used = fits["B2"].residuals["used"]
    assert 0 < used.sum() < len(used)
    assert page.locator("#detail-curve .used").count() == used.sum()
    assert page.locator("#detail-curve .unused").count() == (~used).sum()
    assert page.locator("#detail-residuals circle.used").count() == used.sum()
    assert page.is_visible("#detail-curve .fitted")
    end = fits["B2"].summary["window_end"][0]
    assert f"Fitted from 0 to {end:g};" in page.text_content("#detail-key")
    assert "first growth phase" in page.text_content("#detail-warnings")
    assert "NaN" not in page.inner_html("#detail")
    page.keyboard.press("Escape")
    assert page.is_hidden("#detail")


def test_a_sorted_row_opens_its_own_series_and_arrows_reach_the_rest(page):
    page.locator("#summary").get_by_role("button", name="strain").click()
    order = listed(page)
    page.locator("#summary tbody tr").first.press("Enter")
    for name in order:
        assert page.text_content("#detail-name") == name
        assert "NaN" not in page.inner_html("#detail")
        page.keyboard.press("ArrowRight")


def test_labels_are_text_and_the_figure_shows(page, labels):
    assert page.locator("#summary td:nth-child(2)").all_text_contents()[:6] == labels
    assert page.locator("script").count() == 2
    shown = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
    assert shown == [True, True]  # The mean curves and the comparison.


def test_a_phone_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
