import matplotlib.pyplot as plt
import mne_connectivity
import numpy as np
import pytest
from viz_helpers import (
    AWKWARD,
    assert_within_figure,
    cell,
    desikan,
    driven,
    foreign,
    part,
    result,
    shown,
    symmetric,
)

import mne_roicouple as mrc
from mne_roicouple.viz import plot_matrix


def rows(ax):
    return [shown(label) for label in ax.get_yticklabels()]


def test_the_sender_is_the_row_even_when_regions_are_reordered():
    con = driven(["cuneus-rh", "frontalpole-lh", "insula-lh"]).roi_connect("trgc")
    ax, bar = plot_matrix(con).axes
    assert rows(ax) == ["frontalpole-lh", "insula-lh", "cuneus-rh"]
    forth = cell(ax, "cuneus-rh", "frontalpole-lh")
    assert forth > 0.5 and cell(ax, "frontalpole-lh", "cuneus-rh") == -forth
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("From (sender)", "To (receiver)")
    assert ax.images[0].get_clim() == (-forth, forth)
    assert bar.get_ylabel() == "TRGC"


@pytest.mark.parametrize(
    ("options", "value", "title"),
    [
        ({}, 10.25, "MIM, mean over 0.5–20 Hz"),
        ({"band": (8, 13)}, 10.5, "MIM, mean over 8–13 Hz"),
        ({"fmin": 8, "fmax": 13}, 10.5, "MIM, mean over 8–13 Hz"),
        ({"fmin": 19}, 19.5, "MIM, mean over 19–20 Hz"),
        ({"band": 10.1}, 10, "MIM, 10 Hz"),
    ],
)
def test_both_edges_of_a_band_count_and_the_title_tells(options, value, title):
    freqs = np.arange(1, 41) / 2
    ax = plot_matrix(result(np.ones((2, 2, 1)) * freqs, freqs=freqs), **options).axes[0]
    assert cell(ax, "r0", "r1") == pytest.approx(value)
    assert ax.get_title() == title


def test_bands_of_unequal_width_keep_their_names_through_a_file(tmp_path):
    con = driven().roi_connect("mim", bands={"wide": (4, 30), "alpha": (8, 13)})
    con.save(tmp_path / "con.h5")
    back = mne_connectivity.read_connectivity(tmp_path / "con.h5")
    for band, column in (("wide", 0), ((4, 30), 0), ((7, 14), 1), (10, 1)):
        ax = plot_matrix(back, band, colorbar=False).axes[0]
        assert cell(ax, "A", "B") == con.get_data("dense")[0, 1, column]
        assert ax.get_title() == ["MIM, wide (4–30 Hz)", "MIM, alpha (8–13 Hz)"][column]


def test_what_was_not_computed_is_blank_and_not_zero():
    pairs = (["A", "A"], ["B", "C"])
    ax = plot_matrix(driven("ABCD").roi_connect("wpli", indices=pairs)).axes[0]
    assert rows(ax) == ["A", "B", "C"]
    assert cell(ax, "B", "A") == cell(ax, "A", "B") > 0.5
    assert cell(ax, "B", "C") is np.ma.masked and cell(ax, "A", "A") is np.ma.masked


def test_a_lower_triangle_from_mne_connectivity_is_mirrored():
    ax = plot_matrix(foreign(np.tril(symmetric(3)), "plv")).axes[0]
    assert cell(ax, "r0", "r2") == cell(ax, "r2", "r0") == symmetric(3)[0, 2]


def test_complex_values_show_their_magnitude():
    values = np.array([[[0, 0], [0.6j, -0.8]], [[-0.6j, -0.8], [0, 0]]])
    ax = plot_matrix(result(values, method="cohy", freqs=[1, 2])).axes[0]
    assert cell(ax, "r0", "r1") == pytest.approx(0.7)
    assert "magnitude" in ax.get_title()


def test_significant_edges_are_marked():
    test = mrc.stats.surrogate_test(
        driven(), "mim", fmin=8, fmax=13, faverage=True, n_surrogates=99, random_state=0
    )
    ax = test.plot().axes[0]
    assert sorted(map(tuple, part(ax, "significant").get_offsets())) == [(0, 1), (1, 0)]
    assert "Dots: corrected p ≤ 0.05" in ax.get_title()
    assert "No edge with" in plot_matrix(test, alpha=0.001).axes[0].get_title()


def test_the_exceptions_are_marked_where_most_edges_are_significant():
    rng = np.random.default_rng(0)
    effect = np.ones((4, 4))
    effect[0, 1] = effect[1, 0] = 0
    noise = [0.1 * (symmetric(4, seed) - 0.3) for seed in rng.integers(1000, size=6)]
    values = [effect + sign * each for each in noise for sign in (1, -1)]
    people = [result(each, method="aec") for each in values]
    test = mrc.stats.compare(people, random_state=0)
    ax = plot_matrix(test).axes[0]
    assert sorted(map(tuple, part(ax, "crossed").get_offsets())) == [(0, 1), (1, 0)]
    assert "All but the crossed edges" in ax.get_title().replace("\n", " ")
    ax = plot_matrix(test, regions=[1, 2, 3]).axes[0]
    assert not len(part(ax, "crossed").get_offsets())
    assert "All edges: corrected p" in ax.get_title()


def test_a_group_test_names_its_statistic_and_diverges():
    a, b = ([result(symmetric(3, 10 * g + k)) for k in range(5)] for g in (0, 1))
    ax, bar = plot_matrix(mrc.stats.compare(a, b, correction=None)).axes
    low, high = ax.images[0].get_clim()
    assert bar.get_ylabel() == "t of MIM" and low == -high
    assert "uncorrected p" in ax.get_title()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (
            {"hemi": "rh", "lobe": "occipital"},
            ["lingual-rh", "pericalcarine-rh", "cuneus-rh", "lateraloccipital-rh"],
        ),
        ({"lobe": ["insula"]}, ["insula-lh", "insula-rh"]),
        (
            {"networks": {"v": ["cuneus-rh"], "m": ["precentral-rh", "precentral-lh"]}},
            ["cuneus-rh", "precentral-lh", "precentral-rh"],
        ),
        ({"regions": ["cuneus-rh", 0]}, ["bankssts-lh", "cuneus-rh"]),
    ],
)
def test_a_choice_of_regions(options, expected):
    names, values = desikan(), symmetric(68)
    ax = plot_matrix(result(values, names), colorbar=False, **options).axes[0]
    assert rows(ax) == expected
    first, second = (names.index(name) for name in expected[:2])
    assert cell(ax, *expected[:2]) == values[first, second]


SCHAEFER = [
    f"7Networks_{side}H_{network}_{k}"
    for side in "LR"
    for network in ("Vis", "SomMot", "Limbic", "Default")
    for k in range(25)
]


@pytest.mark.parametrize(
    ("names", "n_labels"),
    [(AWKWARD, 5), (None, 68), (SCHAEFER, 8)],
    ids=["5", "68", "200"],
)
def test_labels_neither_overlap_nor_leave_the_figure(names, n_labels):
    names = names or desikan()
    figure = plot_matrix(result(symmetric(len(names)), names))
    assert_within_figure(figure)
    labels = figure.axes[0].get_yticklabels()
    middles = [label.get_window_extent().intervaly.mean() for label in labels]
    assert len(labels) == n_labels and labels[0].get_fontsize() > 6
    assert -np.diff(middles).max() * 72 / figure.dpi >= 0.95 * labels[0].get_fontsize()
    assert names is not AWKWARD or rows(figure.axes[0])[:4] == AWKWARD[:4]


def test_given_axes_are_used_and_the_result_stays():
    figure, axes = plt.subplots(1, 2)
    con = result(symmetric(4))
    assert plot_matrix(con, ax=axes[1], colorbar=False, title="a$b$") is figure
    assert [len(ax.images) for ax in figure.axes] == [0, 1]
    assert shown(axes[1].title) == "a$b$"
    np.testing.assert_array_equal(con.get_data("dense"), symmetric(4))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (30, 40)}, "holds none of the result's frequencies: 1–2 Hz"),
        ({"band": 10}, "holds none"),
        ({"band": "alpha"}, "no band 'alpha'. It names none"),
        ({"band": (1, 2, 3)}, "band must be a name"),
        ({"band": 1, "fmin": 1}, "either band or fmin"),
        ({"hemi": "left"}, "Unknown hemi 'left'"),
        ({"hemi": "lh"}, "names that tell their side"),
        ({"lobe": "frontal"}, "Pass networks= or regions="),
        ({"regions": ["r7"]}, "Unknown region 'r7'"),
        ({"alpha": 5}, "alpha must lie"),
    ],
)
def test_bad_choices_are_named_before_a_figure_opens(options, message):
    with pytest.raises(ValueError, match=message):
        plot_matrix(result(np.ones((2, 2, 2)), freqs=[1, 2]), **options)
    assert not plt.get_fignums()


def test_other_objects_are_refused():
    with pytest.raises(TypeError, match="Pass one of its items"):
        plot_matrix([result(symmetric(2))])
    with pytest.raises(TypeError, match="Use plot_cortex"):
        plot_matrix(driven().compute_psd())


def test_p_values_of_a_net_measure_have_no_sign():
    test = mrc.stats.surrogate_test(
        driven(),
        "trgc",
        fmin=8,
        fmax=8,
        indices=([0], [1]),
        n_surrogates=99,
        random_state=0,
    )
    ax, bar = plot_matrix(test.pvalue).axes
    assert cell(ax, "A", "B") == cell(ax, "B", "A") == 0.01
    assert bar.get_ylabel() == "p of TRGC"


def test_a_band_from_mne_connectivity_is_not_named_by_its_middle():
    con = mne_connectivity.spectral_connectivity_epochs(
        driven().data[:, :, 0],
        sfreq=100,
        fmin=8,
        fmax=13,
        faverage=True,
        mode="fourier",
    )
    assert plot_matrix(con).axes[0].get_title() == "Coherence, 8–13 Hz"
