"""Draw the pictures of the tutorial and the README again: `python docs/make_pictures.py`.

Needs Chromium and the `test` extra.
"""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import fitkit
from fitkit.plots.saving import render

DOCS = Path(__file__).parent


def keep(png, name, width):
    """A palette makes the file a third of the size."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.thumbnail((width, image.height), Image.Resampling.LANCZOS)
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(DOCS / name, optimize=True)


def photograph(report):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1000, "height": 900}, device_scale_factor=1.5)
        page.goto(report.as_uri())
        table = page.locator("#answer table").first.bounding_box()
        top = {"x": 0, "y": 0, "width": 1000, "height": table["y"] + table["height"] + 8}
        keep(page.screenshot(full_page=True, clip=top), "report.png", 1500)
        page.locator(".sketches .well").first.click()
        keep(page.locator("#detail .pair").screenshot(), "tutorial-well.png", 1500)


if __name__ == "__main__":
    fits = fitkit.fit("plate_simulated")
    keep(render(fits[["A1", "A3", "A4"]].plot(log=True), "png"), "tutorial-wells.png", 760)
    comparison = fitkit.compare(fits, by="strain", control="WT")
    with tempfile.TemporaryDirectory() as folder:
        photograph(fitkit.report(fits, folder, comparison=comparison))
