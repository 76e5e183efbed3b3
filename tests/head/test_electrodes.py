import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from small_head import CAP, eeg_info, messages

from mne_roicouple.head import anatomy
from mne_roicouple.head.electrodes import place_electrodes


def layout(cap):
    """Return a montage's names and its positions in the head frame, by way of MNE."""
    if not anatomy.has_montage(cap):
        pytest.skip(f"This release of MNE lacks {cap}")
    montage = anatomy.montage(cap)
    info = eeg_info(montage.ch_names).set_montage(montage)
    return montage.ch_names, np.array([ch["loc"][:3] for ch in info["chs"]])


def place(names, points=None, positions="auto"):
    info = eeg_info(names)
    for channel, point in zip(info["chs"], () if points is None else points):
        channel["loc"][:3] = point
    found = place_electrodes(info, list(names), positions)
    return np.array([found.get(name, np.full(3, np.nan)) for name in names])


def millimetres(a, b):
    return 1000 * np.nanmedian(np.linalg.norm(a - b, axis=1))


def turned(points, axis, degrees):
    return Rotation.from_euler(axis, degrees, degrees=True).apply(points)


def unnamed(points):
    return [f"x{k}y" for k in range(len(points))]


def test_names_give_the_places_of_mne_and_win_over_stored_positions():
    known = anatomy.montage("fsaverage_1005").get_positions()
    expected = [known["ch_pos"][name] for name in CAP]
    np.testing.assert_array_equal(place(*layout("biosemi32")), expected)


def test_unknown_and_repeated_names():
    with messages() as text:
        assert np.isnan(place([*CAP, "POL X1"])[-1]).all()
    assert "POL X1" in text[0]
    with pytest.raises(ValueError, match="T7, T3 name the same electrode"):
        place([*CAP, "T3"])
    with pytest.raises(ValueError, match="set_montage"):
        place([f"ch{k}" for k in range(40)])


@settings(max_examples=6)
@given(
    st.sampled_from([1, 100, 1000, 1 / 0.095]),
    st.tuples(*[st.floats(-180, 180)] * 3),
)
def test_named_electrodes_are_fitted_from_any_unit_and_frame(scale, angles):
    names, points = layout("biosemi32")
    moved = scale * (turned(points, "xyz", angles) + 0.02)
    fitted = place(names, moved, "stored")
    assert millimetres(fitted, place(names, points, "stored")) < 0.01
    assert millimetres(fitted, place(names)) < 7


def test_stored_positions_of_a_real_file_end_on_the_scalp(eeglab_epochs):
    names = [name for name in eeglab_epochs.ch_names if "EOG" not in name]
    with messages() as text:
        fitted = place_electrodes(eeglab_epochs.info, names, "stored")
    points = np.array([fitted[name] for name in names])
    scalp = anatomy.scalp()["rr"]
    assert np.linalg.norm(points[:, None] - scalp, axis=2).min(axis=1).max() < 0.015
    assert millimetres(points, place(names)) < 15
    assert "remaining distance" in text[0]


@pytest.mark.parametrize(
    ("cap", "axis", "degrees"),
    [
        ("GSN-HydroCel-32", "z", 180),
        ("GSN-HydroCel-128", "z", 180),
        ("biosemi128", "z", 90),
        ("easycap-M10", "x", 90),
        ("mgh60", "z", -90),
    ],
)
def test_numbered_caps_are_turned_back(cap, axis, degrees):
    names, points = layout(cap)
    digitized = points + np.random.default_rng(0).normal(0, 0.003, points.shape)
    with messages() as text:
        repaired = place(names, turned(digitized, axis, degrees))
    assert millimetres(repaired, place(names, digitized)) < 3
    assert "were turned" in text[0]


@pytest.mark.parametrize("cap", ["GSN-HydroCel-32", "biosemi128"])
def test_names_and_order_of_a_numbered_cap_do_not_matter(cap):
    names, points = layout(cap)
    expected = place(names, points)
    assert millimetres(place(unnamed(points), points), expected) < 0.01
    np.testing.assert_allclose(place(names[::-1], points[::-1])[::-1], expected)


@pytest.mark.parametrize(
    ("cap", "degrees"),
    [
        ("spherical_1010", 0),
        ("spherical_1020", 0),
        ("colin27_1005", 180),
        ("biosemi64", 90),
        ("biosemi64", 180),
    ],
)
def test_standard_layouts_are_known_by_their_shape(cap, degrees):
    names, points = (each[:80] for each in layout(cap))
    fitted = place(unnamed(points), turned(points, "z", degrees))
    np.testing.assert_array_equal(fitted, place(names))


@pytest.mark.parametrize(
    ("cap", "change", "cause"),
    [
        ("colin27_1020", lambda p: turned(p, "z", 80), "midline does not run along y"),
        ("biosemi32", lambda p: turned(p, "z", 90), "front from back"),
        ("colin27_1020", lambda p: turned(p, "x", 90), "does not point up"),
        ("easycap-M43", lambda p: turned(p, "z", 170), "points to the nose"),
        ("biosemi64", lambda p: p * [1, 1, 0], "in a plane"),
    ],
)
def test_wrong_frames_of_unknown_caps_are_named(cap, change, cause):
    _, points = layout(cap)
    with pytest.raises(ValueError, match=cause):
        place(unnamed(points), change(points))


@pytest.mark.parametrize("cap", ["biosemi64", "GSN-HydroCel-129"])
def test_swapped_axes_are_refused(cap):
    names, points = layout(cap)
    with pytest.raises(ValueError, match="mirror image"):
        place(names, points[:, [1, 0, 2]], "stored")


def test_shuffled_positions_are_refused():
    names, points = layout("biosemi64")
    with pytest.raises(ValueError, match="from where their names belong"):
        place(names, np.random.default_rng(0).permutation(points), "stored")


def test_cap_without_positions_is_assumed_with_a_warning():
    names, points = layout("GSN-HydroCel-129")
    with pytest.warns(RuntimeWarning, match="GSN-HydroCel-129 cap"):
        assert millimetres(place(names), place(names, points)) < 0.01


def test_montage_by_name_follows_the_amplifiers_numbers():
    names, _ = layout("biosemi64")
    banks = [f"{bank}{k}" for bank in "AB" for k in range(1, 33)]
    assert millimetres(place(banks, positions="biosemi64"), place(names)) < 7
    names, points = layout("GSN-HydroCel-128")
    counted = [f"EEG {k:03}" for k in range(1, 129)]
    fitted = place(counted, positions="GSN-HydroCel-128")
    assert millimetres(fitted, place(names, points)) < 0.01


def test_montage_dict_and_files_agree(tmp_path):
    montage = mne.channels.make_standard_montage("GSN-HydroCel-32")
    stored = montage.get_positions()
    table = stored["ch_pos"] | {key: stored[key] for key in ("lpa", "nasion", "rpa")}
    # Fiducials make the frame free.
    table = {name: 1000 * turned(p, "zx", [70, 20]) for name, p in table.items()}
    lines = [f"{name};{x};{y};{z}" for name, (x, y, z) in table.items()]
    path = tmp_path / "cap.csv"
    path.write_text("\r\n".join(lines).replace(".", ","), "utf-16")
    expected = place(montage.ch_names, positions=montage)
    for positions in (table, path, str(path), "GSN-HydroCel-32"):
        assert millimetres(place(montage.ch_names, None, positions), expected) < 0.01


def test_one_stray_or_missing_position_is_left_out():
    names, points = layout("biosemi64")
    points[3], points[7] = [1, 2, 3], 0
    with messages() as text:
        fitted = place(names, points, "stored")
    assert np.flatnonzero(np.isnan(fitted[:, 0])).tolist() == [3, 7]
    assert names[3] in text[0]
    assert names[7] in text[0]


def test_bad_positions_argument(tmp_path):
    (tmp_path / "cap.elc").write_text("nothing")
    for positions, cause in [
        ("standard", "Unknown positions"),
        (np.zeros((32, 3)), "Unknown positions"),
        ({"Cz": [1, 2]}, "three numbers"),
        ("stored", "Only 0 of the channels"),
        (tmp_path / "cap.elc", "cannot be read as a montage"),
    ]:
        with pytest.raises(ValueError, match=cause):
            place(CAP, positions=positions)


def test_the_packaged_montage_is_that_of_mne():
    if "fsaverage_1005" not in mne.channels.get_builtin_montages():
        pytest.skip("This release of MNE lacks the montage")
    theirs = mne.channels.make_standard_montage("fsaverage_1005")
    ours = anatomy.montage("fsaverage_1005")
    assert ours.ch_names == theirs.ch_names
    np.testing.assert_equal(ours.get_positions(), theirs.get_positions())


def test_biosemi_banks_get_their_layout():
    banks = [f"{bank}{k}" for bank in "AB" for k in range(1, 33)]
    with pytest.warns(RuntimeWarning, match="biosemi64 cap"):
        assert millimetres(place(banks), place(layout("biosemi64")[0])) < 7


@pytest.mark.parametrize(
    ("pattern", "count", "candidates"),
    [
        ("A{}", 32, "caps biosemi32\\."),
        ("E{}", 256, "EGI_256, GSN-HydroCel-257"),
        ("EEG {:03}", 60, "mgh60"),
        ("Ch{}", 128, "biosemi128"),
    ],
)
def test_numbered_caps_name_their_candidates(pattern, count, candidates):
    with pytest.raises(ValueError, match=candidates):
        place([pattern.format(k + 1) for k in range(count)])


def eeglab_file(path, names, points):
    """Write positions as EEGLAB does, with x to the nose and y to the left."""
    lines = []
    for number, (name, (right, front, up)) in enumerate(zip(names, points), 1):
        theta = np.degrees(np.arctan2(right, front))
        radius = np.arctan2(np.hypot(right, front), up) / np.pi
        cells = [number, theta, radius, name]
        if path.suffix == ".ced":
            cells = [number, name, theta, radius, front, -right, up, -theta, 0, 1, ""]
        lines.append("\t".join(map(str, cells)))
    if path.suffix == ".ced":
        titles = "Number labels theta radius X Y Z sph_theta sph_phi sph_radius type"
        lines.insert(0, titles.replace(" ", "\t"))
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("ending", ["ced", "locs"])
def test_eeglabs_files_by_name_and_by_order(tmp_path, ending):
    stored = anatomy.montage("biosemi32").get_positions()["ch_pos"]
    names = list(stored)
    path = eeglab_file(tmp_path / f"cap.{ending}", names, stored.values())
    expected = place(names, positions=stored)
    assert millimetres(place(names[::-1], positions=path)[::-1], expected) < 0.1
    for counted in ([f"EEG {k:03}" for k in range(32)], list(map(str, range(1, 33)))):
        with pytest.warns(RuntimeWarning, match="by their order.* at Fp1 to"):
            assert millimetres(place(counted, positions=path), expected) < 0.1
    with pytest.raises(ValueError, match="neither by name nor by order"):
        place(counted[:-1], positions=path)


def test_channels_from_zero_do_not_take_their_neighbours_places():
    _, points = layout("biosemi32")
    table = {str(k): point for k, point in enumerate(points, 1)}
    with pytest.warns(RuntimeWarning, match="from 0 at 1 to 31 at 32"):
        found = place([str(k) for k in range(32)], positions=table)
    assert millimetres(found, place(list(table), positions=table)) < 0.01
