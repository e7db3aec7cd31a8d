from contextlib import contextmanager
from functools import cache

import pytest

import tailnest
from tests.presentation import hostile
from tests.presentation.browsing import find_chromium, launch
from tests.service.harness.deployments import PATIENCE


@pytest.fixture(scope="session")
def result_of():
    """The JSON of a real result of each kind, on assets with hostile names."""

    @cache
    def run(kind):
        data = None if kind in ("validate", "evaluate", "sample") else hostile.prices()
        return tailnest.run({"kind": kind, "seed": 2**63 - 1, **hostile.REQUESTS[kind]}, data).model_dump(mode="json")

    return run


@contextmanager
def _browsing():
    if find_chromium() is None:
        pytest.skip("there is no chromium or google-chrome on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        context = launch(playwright).new_context(viewport={"width": 1280, "height": 900})
        context.set_default_timeout(1000 * PATIENCE)
        # A window takes seconds to open, so this tab keeps one open for all the tests.
        context.new_page()
        yield context


# Playwright keeps an event loop running in this thread, which must not outlive the batch and meet other tests.
@pytest.fixture(scope="module")
def context(shared):
    return shared.get("browser", _browsing)


@pytest.fixture
def page(context):
    """A page that fails its test by any console error, or by a request to any host but the page's own.

    A test that provokes refusals puts their statuses in `page.expected_statuses`.
    """
    page, errors, requested = context.new_page(), [], []
    page.expected_statuses = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("request", lambda request: requested.append(request.url))
    yield page
    own = page.url.partition("#")[0]
    page.evaluate("() => localStorage.clear()")
    page.close()
    assert [text for text in errors if not any(f"status of {code}" in text for code in page.expected_statuses)] == []
    assert [url for url in requested if not url.startswith((own, "blob:", "data:"))] == []
