"""Fixtures that all tests share."""

import os
import shutil
from functools import cache
from pathlib import Path

import matplotlib
import mne
import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

matplotlib.use("Agg")
if "PYTEST_XDIST_WORKER" in os.environ:  # the workers already fill the cores
    threadpool_limits(1)
settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=15,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

ROOT = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public recordings, which are too large for the repository."""
    folder = os.getenv("MNE_ROICOUPLE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("MNE_ROICOUPLE_DATA does not name a folder of real recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def motor_raw(data_dir):
    """Read a run of PhysioNet's motor data set as stored, by person and run."""
    folder = data_dir / "MNE-eegbci-data" / "files" / "eegmmidb" / "1.0.0"

    def read(person, run):
        path = folder / f"S{person:03}" / f"S{person:03}R{run:02}.edf"
        if not path.is_file():
            pytest.skip(f"{path.name} is not among the real recordings")
        return mne.io.read_raw_edf(path, preload=True, verbose="error")

    return read


@pytest.fixture(scope="session")
def arithmetic_raw(data_dir):
    """Read a file of PhysioNet's arithmetic data set as stored, by person and task."""

    def read(person, task):
        path = data_dir / "eegmat" / f"Subject{person:02}_{task}.edf"
        if not path.is_file():
            pytest.skip(f"{path.name} is not among the real recordings")
        return mne.io.read_raw_edf(path, preload=True, verbose="error")

    return read


@pytest.fixture(scope="session")
def reference():
    """Load ROIconnect's stored arrays: "activity", "connect" or "pac"."""

    @cache
    def load(name):
        with np.load(ROOT / "tests" / "data" / f"roiconnect_{name}.npz") as stored:
            return dict(stored)

    return load


@pytest.fixture(scope="session")
def eeglab_epochs(data_dir):
    """EEGLAB's sample epochs. Copy them before changing anything."""
    path = data_dir / "eeglab" / "eeglab_data_epochs_ica.set"
    return mne.read_epochs_eeglab(path, verbose="error")


@pytest.fixture(scope="session")
def eeglab_raw(data_dir):
    """EEGLAB's continuous sample recording. Copy it before changing anything."""
    path = data_dir / "eeglab" / "eeglab_data.set"
    return mne.io.read_raw_eeglab(path, preload=True, verbose="error")


@pytest.fixture(scope="session")
def pybispectra():
    """PyBispectra, without its import's change to NumPy's error handling."""
    with np.errstate():
        return pytest.importorskip("pybispectra")


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium, driven by Playwright."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed (on Debian: apt-get install chromium)")
    sync_api = pytest.importorskip("playwright.sync_api")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def open_page(browser):
    """Open a file without a network. A script error or a request fails the test."""
    context = browser.new_context(offline=True)
    context.set_default_timeout(120_000)
    problems = []

    def check(request):
        if not request.url.startswith(("file:", "data:", "blob:")):
            problems.append(request.url)

    def open_file(path, width=1300):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", check)
        page.goto(path.as_uri())
        return page

    yield open_file
    context.close()
    assert problems == []
