"""The page in real browsers, through WebDriver. A browser that is not installed is skipped.

Chromium runs every test. Firefox and WebKit run those marked `every_browser`, and all of them
if FITKIT_BROWSERS is `all`.
"""

import base64
import io
import os
import shutil
import subprocess
import time
from contextlib import ExitStack
from glob import glob

import pandas as pd
import pytest

import fitkit
from fitkit.app.document import applied

BROWSERS = ("chromium", "firefox", "webkit")
PATIENCE = 60
# Gathers the page's complaints, and takes its downloads, which each browser would file its own way.
_WATCH = """
window.faults = [];
window.downloads = [];
for (const type of ["error", "unhandledrejection", "securitypolicyviolation"]) {
  addEventListener(type, (event) => faults.push(`${type}: ${event.message ?? event.reason}`));
}
console.error = window.alert = (fault) => faults.push(String(fault));
const [addressOf, blobs] = [URL.createObjectURL, new Map()];
URL.createObjectURL = (blob) => [...blobs.set(addressOf(blob), blob).keys()].at(-1);
HTMLAnchorElement.prototype.click = function () {
  const reader = new FileReader();
  reader.onload = () => downloads.push(reader.result.split(",")[1]);
  reader.readAsDataURL(blobs.get(this.href));
};
"""
_FIND = """
const [selector, text] = arguments;
const says = (element) => [element.textContent.trim(), element.ariaLabel].includes(text);
const shown = [...document.querySelectorAll(selector)].filter((e) => e.checkVisibility());
return shown.find((element) => !text || says(element));
"""
# Browsers differ in what they let a script put into a real event.
_DROP = """
const files = Object.entries(arguments[0]).map(([name, content]) =>
  new File([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))], name));
const dataTransfer = { files, types: ["Files"], items: [] };
document.body.dispatchEvent(Object.assign(new Event("drop", { bubbles: true }), { dataTransfer }));
"""
_PASTE = """
const clipboardData = { files: [], getData: () => arguments[0] };
const event = new Event("paste", { bubbles: true, cancelable: true });
document.activeElement.dispatchEvent(Object.assign(event, { clipboardData }));
"""


def pytest_generate_tests(metafunc):
    if "browser" in metafunc.fixturenames:
        is_marked = metafunc.definition.get_closest_marker("every_browser")
        everywhere = is_marked or os.environ.get("FITKIT_BROWSERS") == "all"
        names = BROWSERS if everywhere else BROWSERS[:1]
        metafunc.parametrize("browser", names, indirect=True)


def _program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    return found or pytest.skip(f"{names[0]} is not installed")


def _started(name, environment, stack):
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
    # With both programs named, Selenium downloads nothing.
    if name == "chromium":
        options = webdriver.ChromeOptions()
        options.binary_location = _program("chromium", "chromium-browser")
        for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage"):
            options.add_argument(flag)
        service = webdriver.ChromeService(_program("chromedriver"), env=environment)
        return webdriver.Chrome(options, service)
    if name == "firefox":
        options = webdriver.FirefoxOptions()
        options.binary_location = _program("firefox-esr", "firefox")
        options.add_argument("-headless")
        service = webdriver.FirefoxService(_program("geckodriver"), env=environment)
        return webdriver.Firefox(options, service)
    driver, options = _program("WebKitWebDriver"), webdriver.WebKitGTKOptions()
    options.binary_location = _program("MiniBrowser", *glob("/usr/lib/*/webkit*/MiniBrowser"))
    options.add_argument("--automation")
    command = [_program("Xvfb"), "-displayfd", "1", "-screen", "0", "1400x1100x24"]
    screen = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    stack.callback(screen.terminate)
    display = {"DISPLAY": f":{screen.stdout.readline().strip()}", "NO_AT_BRIDGE": "1"}
    plain = {"WEBKIT_DISABLE_COMPOSITING_MODE": "1"}
    service = webdriver.WebKitGTKService(driver, env=environment | display | plain)
    return webdriver.WebKitGTK(options, service)


@pytest.fixture(scope="session")
def browsers(tmp_path_factory):
    """Each is started once, with a home folder of its own."""
    running = {}
    with ExitStack() as stack:

        def browser(name):
            if name not in running:
                environment = os.environ | {"HOME": str(tmp_path_factory.mktemp(name))}
                running[name] = _started(name, environment, stack)
                stack.callback(running[name].quit)
                running[name].set_window_size(1280, 1000)
            return running[name]

        yield browser


@pytest.fixture
def browser(request, browsers):
    return browsers(request.param)


@pytest.fixture
def page(browser, address):
    """Every test also shows that the page complains of nothing and asks no other server."""
    page = Page(browser)
    page.open(address)
    yield page
    page.leave()


class Page:
    def __init__(self, driver):
        self.driver, self.run = driver, driver.execute_script

    def open(self, address):
        self.address = address
        self.driver.get(address)
        self._watch()

    def reload(self):
        self._check()
        self.driver.refresh()
        self._watch()

    def leave(self):
        """As closing the tab does."""
        try:
            self._check()
        finally:
            self.run("sessionStorage.clear()")
            self.driver.get("about:blank")

    def _watch(self):
        self.run(_WATCH)
        self.find("main section")
        self.settle()

    def _check(self):
        self.settle()
        asked = self.run("return performance.getEntriesByType('resource').map(({name}) => name)")
        assert [url for url in asked if not url.startswith((self.address, "data:"))] == []
        assert self.run("return faults") == []

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (found := condition()):
            assert time.monotonic() < deadline, self.run("return document.body.innerText")
            time.sleep(0.02)
        return found

    def settle(self):
        # A change of address is announced a moment after the click.
        busy = "document.body.ariaBusy || document.getElementById('kept').innerText.includes('…')"
        self.until(lambda: self.run(f"return new Promise((r) => setTimeout(() => r(!({busy}))))"))

    def call(self, module, body, *given):
        """The value of an expression in `m`, a module of the page, and `given`."""
        if module == "store" and self.driver.name == "firefox":
            pytest.skip("Firefox gives a test its own copy of a module, without the page's state")
        script = (
            f"const given = arguments; return import(given[given.length - 1]).then((m) => {body})"
        )
        return self.run(script, *given, f"{self.address}{module}.js")

    def find(self, selector, text=None):
        return self.until(lambda: self.run(_FIND, selector, text))

    def well(self, name):
        return self.find(f"[data-name='{name}']")

    def text(self, selector):
        return self.run("return document.querySelector(arguments[0]).textContent", selector)

    def count(self, selector):
        return self.run("return document.querySelectorAll(arguments[0]).length", selector)

    def value(self, selector):
        return self.find(selector).get_property("value")

    def shows(self, selector, text):
        self.until(lambda: text in self.text(selector))

    def _actions(self, *elements):
        from selenium.webdriver import ActionChains

        for element in elements:
            self.run("arguments[0].scrollIntoView({block: 'nearest'})", element)
        return ActionChains(self.driver, duration=0)

    def click(self, element, holding=None, settles=True):
        actions = self._actions(element)
        if holding:
            actions.key_down(_key(holding)).click(element).key_up(_key(holding)).perform()
        else:
            actions.click(element).perform()
        if settles:
            self.settle()

    def double_click(self, element):
        """By script, so that every browser counts the two clicks alike."""
        click = "arguments[0].dispatchEvent(new MouseEvent('click', { detail: arguments[1] }))"
        for count in (1, 2):
            self.run(click, element, count)

    def press(self, text, settles=True):
        self.click(self.find("button, summary, a, .edge", text), settles=settles)

    def go(self, step, settles=True):
        # A step stays disabled until an analysis that is being opened has been read.
        self.click(self.find(f"nav [href='#{step}']:not([aria-disabled])"), settles=settles)
        self.find(f"#step-{step}")
        if settles:
            self.settle()

    def drag(self, start, end=None, by=(0, 0)):
        actions = self._actions(start).click_and_hold(start)
        (actions.move_to_element(end) if end else actions.move_by_offset(*by)).release().perform()
        self.settle()

    def type(self, text):
        self._actions().send_keys(text.replace("\n", _key("RETURN"))).perform()
        self.settle()

    def keys(self, *chords):
        for chord in chords:
            *held, key = map(_key, chord.split("+"))
            actions = self._actions()
            for one in held:
                actions.key_down(one)
            actions.send_keys(key)
            for one in held:
                actions.key_up(one)
            actions.perform()
            self.settle()

    def fill(self, selector, text):
        self.click(self.find(selector))
        self.run("document.activeElement.select()")
        self.type(text)

    def choose(self, title, value):
        menu = self.find("select", title)
        choose = (
            "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('change'))"
        )
        self.run(choose, menu, value)
        self.settle()

    def drop(self, files):
        contents = {n: c if isinstance(c, bytes) else c.encode() for n, c in files.items()}
        self.run(_DROP, {name: base64.b64encode(c).decode() for name, c in contents.items()})

    def paste(self, text):
        self.run(_PASTE, text)

    def start(self, files, step="label"):
        self.drop(files)
        self.find("#drop-next")
        self.go(step)

    def saved(self, button):
        self.press(button)
        return base64.b64decode(self.until(lambda: self.run("return downloads.pop()")))

    def layout(self):
        layout = io.BytesIO(self.saved("Save the layout"))
        table = pd.read_csv(layout, dtype=str).fillna("")
        return table.set_index([name for name in ("plate", "well", "series") if name in table])

    def document(self):
        """As it is kept for this tab."""
        self.settle()
        kept = self.call("server", "m.send('reopen', { id: given[0] })", self.analysis_id())
        return applied(kept["edits"][: kept["position"] - kept["first"] + 1] if kept else [])

    def analysis_id(self):
        return self.run("return sessionStorage.getItem('fitkit analysis')")


def _key(name):
    from selenium.webdriver import Keys

    return getattr(Keys, name) if len(name) > 1 else name


@pytest.fixture(scope="session")
def six_wells():
    wells = [row + column for row in "AB" for column in "123"]
    data = fitkit.datasets.load("plate_simulated")
    return data.pivot(index="time", columns="well", values="value")[wells][::4].to_csv(sep="\t")
