from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from viz_helpers import driven

import mne_roicouple as mrc
from mne_roicouple.measures import coherence
from mne_roicouple.results.methods import METHODS, Method
from mne_roicouple.results.papers import Paper, year_labels

LAGGED = Paper("Pascual-Marqui RD", 2007, "On lagged coherence", "arXiv:0711.1455")


def lagged_coherence(coeffs, pairs):
    coherency = coherence.cohy(coeffs, pairs)
    return coherency.imag**2 / (1 - coherency.real**2)


def test_a_measure_is_one_function_and_one_row(monkeypatch, tmp_path):
    row = Method(
        "added",
        label="Added coherence",
        prose="the added lagged coherence",
        reference=LAGGED,
        function=lagged_coherence,
        family="spectral",
        symmetry="symmetric",
        nulls=("reverse", "shuffle"),
    )
    monkeypatch.setitem(METHODS, row.name, row)
    activity = driven()
    con, cohy = activity.roi_connect(["added", "cohy"], fmin=10, fmax=10)
    coherency = cohy.get_data("dense")[0, 1]
    expected = coherency.imag**2 / (1 - coherency.real**2)
    assert_allclose(con.get_data("dense")[1, 0], expected, rtol=1e-5)

    listed = mrc.list_methods().set_index("method").loc["added"]
    assert (listed.nulls, listed.paper) == ("reverse, shuffle", "Pascual-Marqui (2007)")
    test = mrc.stats.surrogate_test(
        activity, "added", fmin=10, fmax=10, n_surrogates=99, random_state=0
    )
    assert test.settings["null"] == "reverse"
    assert test.significant[0, 1, 0]
    with pytest.raises(ValueError, match="'reverse', 'shuffle'"):
        mrc.stats.surrogate_test(activity, "added", null="ica")

    mrc.make_report(activity, [con]).save(tmp_path / "report.html", open_browser=False)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "the added lagged coherence (Pascual-Marqui, 2007)" in page
    assert "On lagged coherence" in page
    assert "zero error localization" not in page  # the same author and year


@pytest.mark.parametrize(
    "change, message",
    [
        ({"family": "spectrl"}, "Unknown family of mim 'spectrl'"),
        ({"symmetry": "symetric"}, "Unknown symmetry of mim 'symetric'"),
        ({"nulls": ("revers",)}, "Unknown null of mim 'revers'"),
        ({"nulls": ("flip",)}, "Unknown null of mim 'flip'"),
        ({"robust": False}, "Remove 'reverse'"),
        ({"reference": None, "prose": ""}, "lacks prose, reference"),
    ],
)
def test_a_wrong_row_is_an_error(change, message):
    with pytest.raises(ValueError, match=message):
        replace(METHODS["mim"], **change)


def test_papers_get_letters_only_where_they_would_be_cited_alike():
    inverse = replace(LAGGED, title="Exact localization")
    others = [METHODS[name].reference for name in ("pac_tort", "pac_ozkurt", "pdc")]
    assert year_labels([LAGGED, LAGGED]) == {LAGGED: "2007"}
    labels = year_labels([LAGGED, *others, inverse])
    assert [f"{paper.short_authors} {year}" for paper, year in labels.items()] == [
        "Baccalá and Sameshima 2001",
        "Özkurt and Schnitzler 2011",
        "Pascual-Marqui 2007a",
        "Pascual-Marqui 2007b",
        "Tort et al. 2010",
    ]
    assert labels[inverse] == "2007a"


def test_signed_rows_are_those_that_noise_makes_negative():
    names = [row.name for row in METHODS.values() if row.in_roi_connect]
    signals = np.random.default_rng(0).normal(size=(30, 4, 200))
    activity = mrc.ROIActivity(signals, 100.0)
    for con in activity.roi_connect(names, fmin=15, fmax=30):
        values = con.get_data()
        lowest = METHODS[con.method].centre - 1e-9
        is_signed = np.iscomplexobj(values) or (values < lowest).any()
        assert METHODS[con.method].signed == is_signed, con.method
