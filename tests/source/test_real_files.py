"""Every public recording runs as it is stored, or is refused with its cause."""

import mne
import numpy as np
import pytest
import small_head
from small_head import said

import mne_roicouple as mrc

pytestmark = pytest.mark.filterwarnings("ignore:.*(samples are few|without a source)")


def test_eeglab(eeglab_raw):
    activity = eeglab_raw.roi_activity()
    assert activity.data.shape == (119, 68, 3, 256)
    assert activity.settings["recording"]["left_out"] == ["EOG1", "EOG2"]
    assert activity.filter.rank == 29
    with pytest.warns(RuntimeWarning, match="Line noise.* 60 Hz.*notch"):
        activity.roi_connect("mim", indices=([0], [1]))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_clinical_cap_gives_every_measure(data_dir):
    raw = mne.io.read_raw_edf(data_dir / "clinical" / "MB0400FU.EDF")
    raw.info["bads"] = [name for name in raw.ch_names if name.startswith("EEG A")]
    with pytest.warns(RuntimeWarning, match="19 channels .* low spatial resolution"):
        activity = raw.roi_activity()
    assert "POL E" in activity.settings["recording"]["left_out"]
    some = activity.pick(range(0, 68, 9))
    table = mrc.list_methods()
    methods = [name for name in table["method"] if not name.startswith("pac")]
    for con in some.roi_connect(methods, fmin=8, fmax=13):
        assert np.isfinite(con.get_data()).all(), con.method
    assert np.isfinite(some.pac_asb(10, 35).get_data()).all()


def test_egi_net_is_fitted_by_its_positions(data_dir):
    raw = mne.io.read_raw_fif(data_dir / "clinical" / "egi_dig_raw.fif")
    with pytest.raises(ValueError, match="too short for one epoch.*duration="):
        raw.roi_activity()
    activity = raw.roi_activity(duration=0.5)
    assert activity.settings["recording"]["placed_by"] == "positions"
    assert len(activity.filter.ch_names) > 200
    assert "remaining distance" in said(activity)


def test_meg_without_digitization_is_refused(data_dir):
    raw = mne.io.read_raw_fif(data_dir / "meg" / "141027_cropped_90Hz_raw.fif")
    with pytest.raises(ValueError, match="lacks the digitized fiducials"):
        raw.roi_activity()


@pytest.fixture(scope="module")
def sample(data_dir):
    """MNE's sample subject: its folder, recording, noise and volume forward."""
    folder = data_dir / "sample-subject"
    raw = mne.io.read_raw_fif(folder / "sample_audvis_trunc_raw_sss.fif", preload=True)
    bem = mne.read_bem_solution(folder / "sample-320-320-320-bem-sol.fif")
    src = mne.setup_volume_source_space(
        "sample-subject",
        14.0,
        folder / "aseg.mgz",
        bem=bem,
        subjects_dir=data_dir,
        add_interpolator=False,
    )
    trans = folder / "sample_audvis_trunc-trans.fif"
    forward = mne.make_forward_solution(raw.info, trans, src, bem)
    return folder, raw, mne.read_cov(folder / "sample_audvis_trunc-cov.fif"), forward


def test_sample_subject_on_the_template(sample):
    _, raw, noise, own = sample
    activity = raw.roi_activity(duration=1.0, noise_cov=noise)
    assert activity.settings["recording"]["channel_types"] == ["eeg", "grad", "mag"]
    # As in MNE, a channel that is bad in the noise covariance stays out.
    used = raw.copy()
    used.info["bads"] = sorted({*raw.info["bads"], *noise["bads"]})
    assert not set(noise["bads"]) & set(activity.filter.ch_names)
    assert activity.filter.rank == sum(mne.compute_rank(used, "info").values())
    # The template's topographies resemble the subject's own at the same place.
    template = mrc.template_forward(raw.info)
    gaps = np.linalg.norm(own["source_rr"][:, None] - template["source_rr"], axis=2)
    near = gaps.min(axis=1) < 0.003
    for kind in ("eeg", "mag", "grad"):
        names = raw.copy().pick(kind).ch_names
        a, b = (
            small_head.gain(f)[[f.ch_names.index(name) for name in names]][:, sources]
            for f, sources in ((own, near), (template, gaps.argmin(axis=1)[near]))
        )
        a, b = a - a.mean(axis=0), b - b.mean(axis=0)
        cosines = (a * b).sum((0, 2)) / np.sqrt((a**2).sum((0, 2)) * (b**2).sum((0, 2)))
        assert np.median(cosines) > 0.9, kind


def test_sample_subject_with_its_own_volume_and_aseg(sample):
    folder, raw, noise, forward = sample
    activity = raw.roi_activity(
        forward, folder / "aseg.mgz", duration=1.0, noise_cov=noise
    )
    assert "unassigned" in said(activity)
    points = forward["source_rr"]  # in the head frame
    centres = {
        name: points[found].mean(axis=0)
        for name, found in zip(activity.names, activity.filter.regions.members)
    }
    assert centres["Left-Cerebral-Cortex"][0] < -0.02
    assert centres["Right-Cerebral-Cortex"][0] > 0.02
    assert centres["Left-Cerebellum-Cortex"][2] < centres["Left-Cerebral-Cortex"][2]


@pytest.mark.parametrize(
    ("picks", "own_noise"),
    [("mag", False), ("grad", True), ("meg", False), (["meg", "eeg"], True)],
)
def test_sensor_types_equal_mne(sample, picks, own_noise):
    _, raw, noise, forward = sample
    info = mne.pick_info(raw.info, [raw.ch_names.index(n) for n in forward.ch_names])
    epochs = small_head.cut(small_head.sensor_data(forward, 4000), info).pick(picks)
    noise = mne.Covariance(
        noise.data + 0.1 * np.diag(noise.data.diagonal()), noise.ch_names, [], [], 999
    )
    labels = np.arange(forward["nsource"]) // 20
    ours = epochs.roi_activity(
        forward, labels, noise_cov=noise if own_noise else None, regions=[3, 20]
    )
    cov = small_head.covariance(epochs)
    with epochs.info._unlock():
        epochs.info["proc_history"] = []  # the simulated data did not go through SSS
    filters = mne.beamformer.make_lcmv(
        epochs.info,
        forward,
        cov,
        noise_cov=noise if own_noise else mne.make_ad_hoc_cov(epochs.info),
        pick_ori="vector",
    )
    identity = mne.EvokedArray(np.eye(len(epochs.ch_names)), epochs.info)
    kernel = mne.beamformer.apply_lcmv(identity, filters).data
    for k, region in enumerate([3, 20]):
        sources = np.einsum(
            "sic,ect->esit", kernel[labels == region], epochs.get_data()
        )
        theirs = small_head.principal_components(sources)
        r = np.corrcoef(small_head.joined(ours, k), theirs).diagonal(3)
        assert np.abs(r).min() > 0.9999
