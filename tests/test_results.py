"""Every public result class has settings, a table, a picture and a file."""

import inspect
import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import mne_roicouple as mrc
from mne_roicouple._utils.files import read_h5, read_header, to_json
from mne_roicouple._utils.result import Result
from mne_roicouple.viz.style import offscreen

ROOT = Path(__file__).parents[1]
# Data, models, estimators and pages
NO_RESULTS = {
    "BaggingSelector",
    "Cohort",
    "CouplingPCA",
    "Explorer",
    "Leadfield",
    "ROIActivity",
    "ROIFilter",
    "Simulation",
}


def public_classes(module=mrc):
    for name in module.__all__:
        item = getattr(module, name)
        if inspect.ismodule(item):
            yield from public_classes(item)
        elif inspect.isclass(item):
            yield item


CLASSES = {cls.__name__: cls for cls in public_classes()}


def stored_files(name):
    stem = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()
    return sorted((ROOT / "tests/data").glob(f"{stem}_v[0-9]*.h5"))


def content(path):
    return to_json(read_h5(path, *read_header(path)))


@pytest.mark.parametrize("name", sorted(CLASSES.keys() - NO_RESULTS))
def test_stored_results_open_draw_and_return_whole(name, tmp_path):
    cls = CLASSES[name]
    assert issubclass(cls, Result)
    files = stored_files(name)
    versions = [read_header(path).format_version for path in files]
    assert versions == list(range(1, cls._format_version + 1))
    pages = (ROOT / "doc/formats").glob("*.md")
    assert any(f"`{name}`" in page.read_text("utf-8") for page in pages)
    for path in files:
        stored = mrc.read_result(path)
        assert type(stored) is cls
        assert isinstance(stored.settings, Mapping)
        with offscreen():
            assert isinstance(stored.plot(), Figure)
        copy = tmp_path / path.name
        stored.save(copy)
        with pytest.raises(FileExistsError):
            stored.save(copy)
        again = mrc.read_result(copy)
        assert to_json(dict(again.settings)) == to_json(dict(stored.settings))
        pd.testing.assert_frame_equal(again.to_data_frame(), stored.to_data_frame())
        again.save(tmp_path / "twice.h5", overwrite=True)
        assert content(tmp_path / "twice.h5") == content(copy)
