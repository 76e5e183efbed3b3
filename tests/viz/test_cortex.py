import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from viz_helpers import assert_within_figure, desikan, driven, part, result, symmetric

import mne_roicouple as mrc
from mne_roicouple.head import anatomy
from mne_roicouple.viz import plot_cortex
from mne_roicouple.viz.glass import onto_template
from mne_roicouple.viz.maps import make_map
from mne_roicouple.viz.render import render
from mne_roicouple.viz.surface import find_patches

ALL = (None, None, None)


def red_spots(ax):
    """Return for each view where its red lies, from 0 to 1, rightwards and upwards."""
    spots = {}
    for image in ax.images:
        pixels = np.asarray(image.get_array(), float)
        up, right = np.nonzero((pixels[..., 0] > 100) & (pixels[..., 1] < 5))
        if len(up) > 300:
            spots[image.get_gid()] = (
                right.mean() / pixels.shape[1],
                up.mean() / len(pixels),
            )
    return spots


def paint(values, **options):
    return plot_cortex(values, cmap="autumn", vmin=0, vmax=1, colorbar=False, **options)


def test_a_rendered_sphere_has_its_area_and_shows_its_near_side():
    vertices, triangles = anatomy.cortex("sphere", "lh")
    view = render(vertices, triangles, "left", 0.002)
    assert view.mask.sum() * 0.002**2 == pytest.approx(np.pi * 0.1**2, rel=0.005)
    seen = np.einsum("pk,pkx->px", view.weights, vertices[view.corners])
    up, right = np.nonzero(view.mask)
    assert seen[:, 0].max() < 0.005
    np.testing.assert_allclose(
        -seen[:, 1], view.extent[0] + 0.002 * (right + 0.5), atol=1e-6
    )
    np.testing.assert_allclose(
        seen[:, 2], view.extent[2] + 0.002 * (up + 0.5), atol=1e-6
    )


@pytest.mark.parametrize(
    ("name", "view", "right", "up"),
    [
        ("parstriangularis-lh", "lh lateral", False, False),
        ("inferiorparietal-rh", "rh lateral", False, True),
        ("lingual-lh", "lh medial", False, False),
        ("ctx-rh-isthmuscingulate", "rh medial", True, None),
    ],
)
def test_a_region_is_painted_where_it_lies(name, view, right, up):
    spots = red_spots(paint({name: 0.0}).axes[0])
    assert list(spots) == [view]
    x, y = spots[view]
    assert (x > 0.5) == right and up in (None, y > 0.55)


@pytest.mark.parametrize(
    ("method", "seed", "summary", "expected"),
    [
        ("gc", None, "auto", [2, -1, -1]),
        ("gc", None, "total", [10, 9, 5]),
        ("gc", None, "inflow", [4, 5, 3]),
        ("gc", "r1", "auto", [3, np.nan, 1]),
        ("gc", "r1", "inflow", [4, np.nan, 1]),
        ("pac_asb", None, "auto", [10, 9, 5]),
        ("trgc", None, "auto", [2, -1, -1]),
        ("trgc", None, "outflow", [2, 0, 0]),
        ("mim", None, "auto", [10, 9, 5]),
    ],
)
def test_the_value_of_each_region(method, seed, summary, expected):
    flow = np.array([[0.0, 4, 2], [3, 0, 1], [1, 1, 0]])
    values = {"trgc": flow - flow.T, "mim": flow + flow.T}.get(method, flow)
    found = make_map(result(values, method=method), seed, summary, ALL, None)
    np.testing.assert_array_equal(found.values, expected)


def test_a_driver_has_the_net_outflow_and_the_bar_says_so():
    names = ["inferiorparietal-rh", "lingual-lh", "insula-lh"]
    figure = plot_cortex(driven(names).roi_connect("trgc"), cmap="autumn_r")
    assert list(red_spots(figure.axes[0])) == ["rh lateral"]
    assert figure.axes[1].get_ylabel() == "Net outflow (TRGC)"
    assert "mean over 1–49 Hz" in figure.axes[0].get_title()
    assert_within_figure(figure)


def test_power_and_own_values():
    activity = driven(["cuneus-lh", "cuneus-rh"])
    found = make_map(activity, None, "auto", ((8, 13), None, None), None)
    band = activity.compute_psd(8, 13, faverage=True).data[:, 0]
    np.testing.assert_allclose(found.values, band)
    own = pd.Series([1, 2], ["cuneus-lh", "nowhere"], name="a$b$")
    ax, bar = plot_cortex(own).axes
    assert (
        bar.get_ylabel() == r"a\$b\$"
        and "1 of 2 regions have no place" in ax.get_title()
    )


def test_only_significant_power_is_coloured():
    a = [driven(n_epochs=30 + k).compute_psd(8, 13, faverage=True) for k in range(5)]
    b = [
        mrc.ROIPower(p.data * [[1], [3], [1]], p.freqs, p.names, p.settings) for p in a
    ]
    found = make_map(mrc.stats.compare(a, b), None, "auto", ALL, None)
    assert (
        np.isnan(found.values[[0, 2]]).all() and found.values[1] < -10 and found.signed
    )


def test_sources_of_another_atlas_grow_into_their_patches():
    (label,) = (x for x in mrc.read_atlas() if x.name == "superiorparietal-lh")
    stored = {"mine": {"lh": label.vertices[label.vertices < 2562].tolist(), "rh": []}}
    settings = {"anatomy": {"vertices": stored}, "activity": {"n_sources": 5124}}
    grown = find_patches(["mine"], settings)[0]["lh"]
    shared = np.intersect1d(grown, label.vertices)
    assert 2 * len(shared) / (len(grown) + len(label.vertices)) > 0.93


def test_an_atlas_can_be_given_and_must_be_fsaverages():
    (label,) = (x for x in mrc.read_atlas() if x.name == "lingual-lh")
    label.name = "mine"
    assert list(red_spots(paint({"mine": 0}, atlas=[label]).axes[0])) == ["lh medial"]
    with pytest.raises(ValueError, match="subject 'bert'"):
        paint(
            {"mine": 0}, atlas=[mne.Label([1], hemi="lh", name="mine", subject="bert")]
        )


def test_networks_are_painted_through_their_regions():
    networks = {"visual": ["lingual-lh"], "other": ["insula-rh", "insula-lh"]}
    con = mrc.network_means(result(symmetric(68), desikan()), networks)
    patches = find_patches(list(networks), mrc.read_settings(con))
    assert [len(patches[k]["rh"]) > 0 for k in (0, 1)] == [False, True]


def test_a_volume_atlas_gets_a_glass_brain_with_arrows():
    centres = {"left front": [-0.04, 0.03, 0], "right back": [0.03, -0.07, 0.02]}
    con = result([[0, -1], [1, 0]], list(centres), "trgc", anatomy={"centres": centres})
    figure = plot_cortex(con)
    ax = figure.axes[0]
    spots = part(ax, "regions").get_offsets().data.reshape(3, 2, 2)
    steps = spots[:, 1] - spots[:, 0]  # seen from the left, the back and the top
    np.testing.assert_allclose(steps, [[0.1, 0.02], [0.07, 0.02], [0.07, -0.1]])
    heads = [c for c in ax.collections if c.get_gid() == "arrowheads"]
    tips = np.array([c.get_paths()[0].vertices[0] for c in heads])
    assert np.linalg.norm(tips - spots[:, 0], axis=1).max() < 0.01
    assert_within_figure(figure)


def test_a_subjects_brain_is_shifted_onto_the_template():
    points = np.vstack([anatomy.cortex("white", hemi)[0] for hemi in ("lh", "rh")])
    own = points + [0.005, 0.01, 0.03]
    settings = {"anatomy": {"extent": [own.min(axis=0), own.max(axis=0)]}}
    np.testing.assert_allclose(onto_template(own, settings), points, atol=1e-12)
    assert onto_template(own, settings | {"activity": {"subject": "fsaverage"}}) is own


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "cannot be placed in a brain.*need no anatomy"),
        ({"kind": "glass"}, "cannot be placed"),
        ({"summary": "net"}, "MIM has no direction"),
        ({"seed": "r9"}, "Unknown region"),
        ({"seed": [0, 1]}, "one region"),
    ],
)
def test_what_is_missing_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        plot_cortex(result(symmetric(3)), **options)
    assert not plt.get_fignums()
