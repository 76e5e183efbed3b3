from dataclasses import fields

import pytest

from mne_roicouple.pipeline import run_recording
from mne_roicouple.pipeline.settings import RunKeywords, RunSettings


def test_keywords_settings_and_documentation_agree():
    names = [field.name for field in fields(RunSettings)]
    assert list(RunKeywords.__annotations__) == names
    words = run_recording.__doc__.replace(",", " ").split()
    assert set(names) <= set(words)


@pytest.mark.parametrize(
    ("given", "kept"),
    [("auto", "auto"), ("off", None), (None, None), (0, None), (0.005, 0.005)],
)
def test_spellings_of_align(given, kept):
    assert RunSettings.checked({"align": given}).align == kept


@pytest.mark.parametrize("given", ["on", True, float("nan")])
def test_bad_align(given):
    with pytest.raises(ValueError, match="align"):
        RunSettings.checked({"align": given})
