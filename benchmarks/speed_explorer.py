"""Measure the explorer's size, and the time that a click takes in headless Chromium.

Needs playwright and chromium.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

import mne_roicouple as mrc
from mne_roicouple.head.atlas import packaged_regions
from mne_roicouple.results.containers import make_container
from mne_roicouple.results.edges import Edges

N_CLICKS = 15
REDRAWN = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def noise(n_rois, method, n_freqs):
    """Return random values. Regions past the 68 of the atlas are not on the cortex."""
    names = [name for name, *_ in packaged_regions()]
    names += [f"region {k}" for k in range(len(names), n_rois)]
    values = np.random.default_rng(0).random((n_rois, n_rois, n_freqs))
    values += (-1 if method == "trgc" else 1) * values.transpose(1, 0, 2)
    freqs = 1 + 0.5 * np.arange(n_freqs)
    rows = values.reshape(-1, n_freqs)
    return make_container(rows, Edges(names, None), method, {}, freqs)


def click_time(browser, file):
    """Return the median processor time of a click on the cortex, in seconds."""
    page = browser.new_page(viewport={"width": 1300, "height": 900})
    page.goto(file.as_uri())
    page.wait_for_selector("#problem", state="hidden")
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy():
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(m["value"] for m in metrics if m["name"] == "TaskDuration")

    box = page.locator("#cortex canvas").bounding_box()
    times = []
    for share in np.linspace(0.08, 0.45, N_CLICKS):
        start = busy()
        page.mouse.click(box["x"] + share * box["width"], box["y"] + box["height"] / 4)
        page.evaluate(REDRAWN)
        times.append(busy() - start)
    return np.median(times)


def main():
    cases = {
        "68 regions, MIM and TRGC at 89 frequencies": (68, 89),
        "400 regions, the same at 5": (400, 5),
    }
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        file = Path(folder, "explorer.html")
        for name, (n_rois, n_freqs) in cases.items():
            results = [noise(n_rois, method, n_freqs) for method in ("mim", "trgc")]
            mrc.viz.explore(results).save(file, overwrite=True)
            size = file.stat().st_size / 1e6
            seconds = click_time(browser, file)
            print(f"| {name} | {size:.1f} MB | {1000 * seconds:.0f} ms |")


if __name__ == "__main__":
    main()
