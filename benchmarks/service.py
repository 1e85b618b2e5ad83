"""The GRACE-A day as a user meets it in Chromium: from pressing Start to a drawn page, and a study of 20 × 4 runs.

    python benchmarks/service.py [--no-study] [--screenshot PNG]

It starts a service of its own on a loopback port, and needs the packages of `make test`.
"""

import argparse
import os
import shutil
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from _runs import GRACE, IONOSPHERE_FREE, L1, ROOT
from playwright.sync_api import Page, expect, sync_playwright

sys.path.insert(0, str(ROOT))

from tests.browser.conftest import CLOSED_NETWORK
from tests.worker.service import Service


def seconds_to_a_page(page: Page, method: str, offset: str) -> float:
    page.goto("/jobs/new")
    page.locator(f"#method-{method}").check()
    page.wait_for_load_state("networkidle")
    expect(page.locator(".htmx-request, .htmx-swapping, .htmx-settling")).to_have_count(0)
    page.get_by_label("Antenna offset").fill(offset)
    start = time.perf_counter()
    page.get_by_role("button", name="Start job").click()
    page.locator(".report-plot .trace").first.wait_for(state="attached")
    seconds = time.perf_counter() - start
    expect(page.locator(".report-page")).to_contain_text("GRAA_07_080")
    return seconds


def study(page: Page) -> None:
    page.get_by_role("link", name="Vary a setting").click()
    page.get_by_role("button", name="Gravity degree against noise set").click()
    expect(page.locator("#values-1")).to_have_value("5:100:5")
    start = time.perf_counter()
    page.get_by_role("button", name="Start study").click()
    expect(page.locator("#runs")).to_contain_text("80 of 80 runs")
    print(f"study of 80 runs: {time.perf_counter() - start:.0f} s (aim 300)")
    print(page.get_by_text("The smallest gravity degree").first.inner_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-study", action="store_true")
    parser.add_argument("--screenshot", type=Path, help="of the real-time result")
    options = parser.parse_args()
    expect.set_options(timeout=900_000)
    with TemporaryDirectory() as folder, Service(Path(folder)) as service, sync_playwright() as playwright:
        service.start()
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=CLOSED_NETWORK, chromium_sandbox=os.geteuid() != 0
        )
        page = browser.new_page(base_url=service.address, viewport={"width": 1366, "height": 1130})
        page.set_default_timeout(120_000)
        page.goto(service.link)
        page.get_by_label("Username").fill("analyst")
        for name in ("password1", "password2"):
            page.locator(f"[name={name}]").fill("radial-along-cross")
        page.get_by_role("button", name="Create account").click()
        expect(page.locator("#activity")).to_contain_text("Good")
        page.locator("input[type=file]").set_input_files(sorted(GRACE.glob("*.gz")))
        expect(page.locator(".transfers summary")).to_have_text("6 files uploaded")

        seconds = median(seconds_to_a_page(page, "ppp", IONOSPHERE_FREE) for _ in range(3))
        print(f"ppp, from Start to a drawn page: {seconds:.1f} s (aim 8)", flush=True)
        print(f"realtime, the same: {seconds_to_a_page(page, 'realtime', L1):.1f} s", flush=True)
        if options.screenshot:
            page.wait_for_timeout(2000)
            page.screenshot(path=options.screenshot)
        if not options.no_study:
            study(page)


if __name__ == "__main__":
    main()
