"""Real headless Chromium, and what tests read from a page in it."""

import shutil

import pytest

# The shell is the same engine without the browser's own windows, which take seconds to draw.
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
_SETTLED = "() => document.querySelector('h1') && !document.querySelector('[aria-busy], .plot:empty')"
_ROWS = "table => [...table.querySelectorAll('tbody tr')].map(row => [...row.cells].map(cell => cell.textContent))"


def find_chromium():
    return next(filter(None, map(shutil.which, _BROWSERS)), None)


def launch(playwright):
    """Playwright itself turns off the browser's background networking."""
    return playwright.chromium.launch(executable_path=find_chromium(), args=["--disable-gpu", "--disable-quic"])


def settle(page):
    """Wait until the page and all its charts are drawn."""
    page.wait_for_function(_SETTLED, polling=100)


def rows_of(page, label):
    return page.get_by_role("table", name=label, exact=True).first.evaluate(_ROWS)


def chart_texts(page):
    return page.locator(".chart text").all_text_contents()


def injected(page):
    """The elements that the hostile names would make, in the page or in a chart, if they were read as markup."""
    return page.locator("main img, main script, main a[href='#'], .chart a, .chart tspan[style]").count()


def inaccessible(page):
    """What axe-core finds serious, as rules with an element that breaks each."""
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    violations = axe.run(page).response["violations"]
    return [(each["id"], each["nodes"][0]["html"]) for each in violations if each["impact"] in ("serious", "critical")]
