"""The examples in the docstrings run, and print what they show."""

import doctest
import operator

import mne
import pytest
import released

import mne_roicouple as mrc

# Whoever calls help() on these first must find an example.
ENTRY_POINTS = [
    "comodulogram",
    "localize_interactions",
    "make_report",
    "pac_asb",
    "pipeline.run_recording",
    "roi_activity",
    "roi_connect",
    "roi_power",
    "stats.compare",
    "stats.surrogate_test",
    "waveform.fit_waveform",
]


def docstring(name):
    return operator.attrgetter(name)(mrc).__doc__ or ""


def names_with_examples():
    """Return one public name for each docstring that has examples."""
    callables = [name for name, found in released.public_names().items() if found]
    by_text = {docstring(name): name for name in [*callables, *ENTRY_POINTS]}
    return sorted(name for text, name in by_text.items() if ">>>" in text)


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_entry_points_have_examples(name):
    assert ">>>" in docstring(name)


@pytest.mark.parametrize("name", names_with_examples())
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(docstring(name), {}, name, None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    with mne.use_log_level("error"):
        outcome = doctest.DocTestRunner(optionflags=flags).run(examples)
    assert outcome.failed == 0
