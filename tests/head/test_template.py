import mne
import numpy as np
import pytest
import small_head
from mne.io.constants import FIFF
from small_head import CAP, assert_close, eeg_info, gain

import mne_roicouple as mrc
from mne_roicouple.head import anatomy


def test_forward_has_the_callers_names_in_their_order():
    names = [f"EEG {name.upper()}-Ref" for name in CAP[::-1]]
    forward = mrc.template_forward(eeg_info([*names, "EOG1"]))
    assert forward.ch_names == forward["sol"]["row_names"] == names
    assert (forward["nsource"], forward["src"][0]["subject_his_id"]) == (
        5124,
        "fsaverage",
    )
    expected = gain(mrc.template_forward(eeg_info()))
    np.testing.assert_array_equal(gain(forward)[::-1], expected)
    forward["sol"]["data"][:] = 0  # the cached one is not handed out
    np.testing.assert_array_equal(gain(mrc.template_forward(eeg_info())), expected)


def test_topographies_resemble_those_of_a_sphere():
    forward = small_head.forward(64)
    centre, radius = [-0.001, 0.013, 0.042], 0.1
    electrodes = np.array([ch["loc"][:3] for ch in forward["info"]["chs"]]) - centre
    electrodes *= radius / np.linalg.norm(electrodes, axis=1, keepdims=True)
    # The closed form for a dipole in a homogeneous sphere
    d = electrodes[:, None] - (forward["source_rr"] - centre)
    size, r = np.linalg.norm(d, axis=2, keepdims=True), electrodes[:, None]
    along = (r * d).sum(axis=2, keepdims=True)
    sphere = 2 * d / size**3 + (r * size + d * radius) / (
        radius * size * (radius * size + along)
    )
    ours, theirs = (g - g.mean(axis=0) for g in (gain(forward), sphere))
    cosines = (ours * theirs).sum(0) / np.sqrt((ours**2).sum(0) * (theirs**2).sum(0))
    assert np.median(cosines) > 0.9
    assert cosines.min() > 0


def test_info_is_required():
    with pytest.raises(TypeError, match="raw.info"):
        mrc.template_forward(small_head.raw(1))


def ctf_info(grade):
    """Return 24 sensors with two reference coils, and the same two as plain sensors."""
    names = [*(f"MLC{k}" for k in range(24)), "BG1", "BG2", "copy1", "copy2"]
    info = mne.create_info(names, 100.0, ["mag"] * 24 + ["ref_meg"] * 2 + ["mag"] * 2)
    rng = np.random.default_rng(0)
    normals = rng.normal(size=(26, 3)) + [0, 0, 1]
    normals[:, 2] = np.abs(normals[:, 2])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    for k, channel in enumerate(info["chs"]):
        z = normals[k - 2 * (k >= 26)]
        x = np.cross(z, [1, 0, 0]) / np.linalg.norm(np.cross(z, [1, 0, 0]))
        channel["loc"][:] = [*((0.13 + 0.04 * (k >= 24)) * z), *x, *np.cross(z, x), *z]
        channel["loc"][2] += 0.04
        channel["coil_type"] = FIFF.FIFFV_COIL_CTF_REF_MAG
    weights = np.r_[rng.normal(size=(24, 2)), np.zeros((2, 2))].astype(np.float32)
    rows = names[:24] + names[26:]
    matrix = {"row_names": rows, "col_names": names[24:26], "data": weights}
    comp = {"ctfkind": 0x47334252, "kind": 3, "save_calibrated": False}
    comp |= {"rowcals": np.ones(26), "colcals": np.ones(2)}
    to_head = np.linalg.inv(anatomy.head_to_mri()["trans"])
    lpa, nasion, rpa = mne.transforms.apply_trans(to_head, anatomy.fiducials())
    points = mne.channels.make_dig_montage(None, nasion, lpa, rpa, coord_frame="head")
    with info._unlock():
        info["comps"] = [comp | {"data": matrix | {"nrow": 26, "ncol": 2}}]
        info["dig"], info["dev_head_t"] = points.dig, mne.Transform("meg", "head")
    raw = mne.io.RawArray(np.zeros((28, 1)), info, verbose="error")
    return raw.apply_gradient_compensation(grade, verbose="error").info, weights


def test_ctf_compensation_reaches_the_lead_field_and_is_checked():
    (plain, weights), (compensated, _) = ctf_info(0), ctf_info(3)
    before, after = mrc.template_forward(plain), mrc.template_forward(compensated)
    rows = before["sol"]["data"]
    assert_close(after["sol"]["data"], rows - weights @ rows[24:], 1e-5)

    data = small_head.sensor_data(before, 1000)
    raw = mne.io.RawArray(np.r_[data, data[24:]], plain, verbose="error")
    other = raw.copy().apply_gradient_compensation(3, verbose="error")
    activity = other.roi_activity()
    assert activity.filter.ch_names == after.ch_names
    assert_close(other.roi_activity(after).data, activity.data, 1e-9)
    with pytest.raises(ValueError, match=r"apply_gradient_compensation\(3\)"):
        raw.roi_activity(after)
    with pytest.raises(ValueError, match="filter has grade 3"):
        raw.roi_activity(inverse=activity.filter)
    with pytest.raises(ValueError, match="reference channels were dropped"):
        other.pick("mag").roi_activity()


def test_kit_reference_sensors_are_ignored():
    info, _ = ctf_info(0)
    expected = mrc.template_forward(info)
    with info._unlock():
        info["comps"] = []
    for channel in info["chs"][24:26]:
        channel["coil_type"] = FIFF.FIFFV_COIL_KIT_REF_MAG
    assert_close(mrc.template_forward(info)["sol"]["data"], expected["sol"]["data"])


def test_fiducials_in_a_wrong_unit():
    info, _ = ctf_info(0)
    for point in info["dig"]:
        point["r"] = 10 * point["r"]
    with pytest.raises(ValueError, match="unit or order"):
        mrc.template_forward(info)


def test_mne_filters_refuse_another_compensation_grade(tmp_path):
    plain, _ = ctf_info(0)
    forward = mrc.template_forward(plain)
    data = small_head.sensor_data(forward, 1000)
    raw = mne.io.RawArray(np.r_[data, data[24:]], plain, verbose="error")
    cov = mne.compute_raw_covariance(raw)
    beamformer = mne.beamformer.make_lcmv(plain, forward, cov, rank="full")
    operator = mne.minimum_norm.make_inverse_operator(
        plain, forward, mne.make_ad_hoc_cov(plain), depth=None
    )
    forward.save(tmp_path / "plain-fwd.fif")
    raw.apply_gradient_compensation(3)
    for options in [
        {"inverse": operator},
        {"inverse": beamformer, "forward": forward},
        {"inverse": beamformer, "forward": tmp_path / "plain-fwd.fif"},
    ]:
        with pytest.raises(ValueError, match=r"apply_gradient_compensation\(0\)"):
            raw.roi_activity(**options)
