"""Headless Chromium on a real service with its real worker."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.worker.service import Service

PATIENCE_MILLISECONDS = 180_000
CLOSED_NETWORK = [
    "--disable-background-networking",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """A browser that has created the first account by the printed link."""
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with Service(tmp_path_factory.mktemp("service")) as service, sync_playwright() as playwright:
        service.start()
        sandbox = {"chromium_sandbox": os.geteuid() != 0}  # which cannot start as root
        browser = playwright.chromium.launch(executable_path=chromium, args=CLOSED_NETWORK, **sandbox)
        context = browser.new_context(base_url=service.address, viewport={"width": 1366, "height": 800})
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        page = context.new_page()
        page.goto(service.link)
        page.get_by_label("Username").fill("analyst")
        for name in ("password1", "password2"):
            page.locator(f"[name={name}]").fill("radial-along-cross")
        page.get_by_role("button", name="Create account").click()
        expect(page.locator("#activity")).to_contain_text("Good")  # the demo, without a reload
        page.close()
        yield context


@pytest.fixture
def page(session):
    """A tab that must raise no script error and ask no other host."""
    page, faults = session.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    local = ("http://127.0.0.1:", "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
    yield page
    page.close()
    assert faults == []
