import numpy as np
import pytest
from viz_helpers import circle_edges, foreign, result

from mne_roicouple import viz
from mne_roicouple.results.bands import CORE_BANDS
from mne_roicouple.results.view import make_view

UPPER = np.array([[0, 0.2, -0.5], [0, 0, 0.3], [0, 0, 0]])
BY_MAGNITUDE = [("r0", "r2"), ("r1", "r2"), ("r0", "r1")]
BY_VALUE = [("r1", "r2"), ("r0", "r1"), ("r0", "r2")]


@pytest.mark.parametrize(
    "con, expected",
    [
        (result(UPPER + UPPER.T, method="aec"), BY_MAGNITUDE),
        (result(UPPER + UPPER.T, method="mim"), BY_MAGNITUDE),  # a difference
        (result(UPPER + UPPER.T, method="mim_debiased"), BY_VALUE),
        (foreign(UPPER + UPPER.T, "wpli2_debiased"), BY_VALUE),
        (result(UPPER, method="trpdc"), BY_VALUE),
        (result(UPPER - UPPER.T, method="trgc"), [("r2", "r0"), *BY_MAGNITUDE[1:]]),
    ],
    ids=lambda item: getattr(item, "method", ""),
)
def test_tables_and_pictures_rank_by_what_counts_as_coupling(con, expected):
    table = make_view(con).strongest_table()
    assert list(zip(table["seed"], table["target"])) == expected
    figure = viz.plot_circle(con, n_edges=2, show=False)
    assert circle_edges(figure.axes[0]) == expected[:2]


def test_a_spectrum_is_summarized_in_the_bands_that_it_covers():
    freqs = np.arange(2.0, 21.0)
    view = make_view(result(np.ones((2, 2, 1)) * freqs, freqs=freqs))
    means = {name: part.matrix[0, 1] for name, part in view.by_band()}
    assert means == {"delta (2–4 Hz)": 3, "theta (4–8 Hz)": 6, "alpha (8–13 Hz)": 10.5}
    assert [name for name, _ in view.by_band(defaults=CORE_BANDS)] == list(means)[1:]
    assert [name for name, _ in view.band((14, 15)).by_band()] == ["14–15 Hz"]
