"""The page, driven in headless Chromium."""

import shutil

import pytest

sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        pytest.skip("no chromium on PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, page_file):
    """Every test also shows that the page asks for nothing and complains of nothing."""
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


def test_a_well_opens_with_its_curve_window_and_residuals(page, awkward):
    page.click(".sketches [aria-label^='B2,']")
    assert page.text_content("#detail-name") == "B2"
    used = awkward["B2"].residuals["used"]
    assert 0 < used.sum() < len(used)
    assert page.locator("#detail-curve .used").count() == used.sum()
    assert page.locator("#detail-curve .unused").count() == (~used).sum()
    assert page.locator("#detail-residuals circle.used").count() == used.sum()
    assert page.is_visible("#detail-curve .fitted")
    end = awkward["B2"].summary["window_end"][0]
    assert f"Fitted from 0 to {end:g};" in page.text_content("#detail-key")
    assert "first growth phase" in page.text_content("#detail-warnings")
    assert page.is_visible("#detail-log .stretch")
    assert page.locator(".logs .stretch").count() == 18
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
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True]


def test_a_phone_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
