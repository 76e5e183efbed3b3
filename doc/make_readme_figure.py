"""Take the picture of the explorer for the README, on a minute of real EEG.

Needs playwright and chromium, and downloads one recording from PhysioNet.
"""

import shutil
import tempfile
from pathlib import Path

import mne
from playwright.sync_api import sync_playwright

import mne_roicouple as mrc

WIDTH = 1300
PICTURE = Path(__file__).parent / "_static" / "explorer.png"

(path,) = mne.datasets.eegbci.load_data(1, 2, update_path=False)  # eyes closed
raw = mrc.align_channels(mne.io.read_raw(path, preload=True)).filter(1, None)
results = raw.roi_connect(["mim", "trgc"], fmin=1, fmax=45)
explorer = mrc.viz.explore(results, title="Eyes closed, one minute of 64-channel EEG")

with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
    explorer.save(file := Path(folder, "explorer.html"))
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": WIDTH, "height": 2000})
    page.goto(file.as_uri())
    page.fill("#find", "lateraloccipital-lh")
    page.keyboard.press("Enter")
    page.click("td button >> nth=2")
    last = page.locator("#spectrum").bounding_box()
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": last["y"] + last["height"] + 4}
    page.screenshot(path=PICTURE, clip=clip)
