"""How long an edit on a 384-well plate takes to show in the app, against `fit` alone.

    python benchmarks/speed_app.py [EXPORT]

Without an export it simulates one: 384 wells read 361 times. It needs Playwright and Chromium.
An edit is timed from the click until the plate and the well's charts are drawn. Its CPU time is the
server's plus that of the page's main thread. Each is paired with the `fit` that it asks for.
"""

import shutil
import sys
import tempfile
import threading
import time
import warnings
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

import fitkit
from fitkit.app.serving import listening

PAIRS = 11
_TIMED_CLICK = """(selector) => new Promise((done) => {
  const start = performance.now();
  const watch = new MutationObserver(() => {
    if (document.body.ariaBusy) return;
    watch.disconnect();
    requestAnimationFrame(() => setTimeout(() => done((performance.now() - start) / 1000)));
  });
  watch.observe(document.body, { attributeFilter: ["aria-busy"] });
  document.querySelector(selector).click();
})"""


def simulated_export(folder):
    data = fitkit.simulate(
        time=np.arange(361) / 6, r=0.3, K=1, n0=0.005, sigma=0.003, correlation=0.5,
        baseline=0.09, replicates=384, variation=0.1, seed=1,
    )  # fmt: skip
    table = data.pivot(index="time", columns="series", values="value").rename_axis("Time (h)")
    table.columns = [f"{row}{column}" for row in "ABCDEFGHIJKLMNOP" for column in range(1, 25)]
    table.round(3).to_csv(path := Path(folder, "simulated.csv"))
    return path


class Session:
    def __init__(self, page, address, export):
        self.page, self.data, self.options = page, fitkit.read(export), {}
        self.tools = page.context.new_cdp_session(page)
        self.tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        page.set_default_timeout(300_000)
        page.goto(address)
        with page.expect_file_chooser() as chooser:
            page.click("#choose-files")
        chooser.value.set_files(export)
        page.click("#drop-next")
        self.click("nav [href='#check']")

    def click(self, selector):
        """Seconds by the clock, and of CPU."""
        self.settle()
        before = self.cpu()
        return self.page.evaluate(_TIMED_CLICK, selector), self.cpu() - before

    def settle(self):
        self.page.wait_for_selector("body:not([aria-busy], :has(section:not([hidden]) .stale))")
        self.page.wait_for_timeout(200)

    def cpu(self):
        metrics = self.tools.send("Performance.getMetrics")["metrics"]
        return time.process_time() + next(m["value"] for m in metrics if m["name"] == "ThreadTime")

    def fit(self):
        clock, cpu = time.perf_counter(), time.process_time()
        fitkit.fit(self.data, **self.options)
        return time.perf_counter() - clock, time.process_time() - cpu

    def label(self, n):
        self.click("nav [href='#label']")
        self.page.click(f"[data-name='B{n + 2}']")
        self.page.keyboard.type(f"strain {n}\n")
        return self.click("nav [href='#check']")

    def exclude(self, n):
        self.page.click(f"[data-name='D{n + 2}']")
        self.options["exclude"] = [f"D{i + 2}" for i in range(n + 1)]
        return self.click("#exclude")

    def window(self, n):
        self.options["window"] = (None, round(self.data["time"].max() * (0.9 - n / 50)))
        self.page.click("[data-name='F5']")
        self.page.fill("#window-end", str(self.options["window"][1]))
        return self.click("#window-form button")


def main(export=None):
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    with (
        tempfile.TemporaryDirectory() as folder,
        listening(Path(folder)) as (server, listener, address),
        sync_playwright() as playwright,
    ):
        serving = threading.Thread(target=server.run, args=[[listener]])
        serving.start()
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1400, "height": 900})
            session = Session(page, address, export or simulated_export(folder))
            print("| Edit | `fit`, CPU s | Edit, CPU s | Ratio of CPU | Ratio by the clock |")
            print("|---|---|---|---|---|")
            for edit in (session.label, session.exclude, session.window):
                pairs = np.array([(edit(n), session.fit()) for n in range(PAIRS)])
                edits, fits = pairs.swapaxes(0, 1)
                clock, cpu = np.median(edits / fits, axis=0)
                figures = np.median(fits[:, 1]), np.median(edits[:, 1]), cpu, clock
                print(f"| {edit.__name__} |", *(f"{figure:.2f} |" for figure in figures))
            browser.close()
        finally:
            server.should_exit = True
            serving.join()


if __name__ == "__main__":
    main(*sys.argv[1:])
