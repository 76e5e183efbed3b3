"""Each guard on the way from the sensors holds on each route."""

from functools import cache
from itertools import cycle

import mne
import numpy as np
import pytest
import small_head
from mne.io.constants import FIFF
from small_head import CAP, assert_close, said

import mne_roicouple as mrc
from mne_roicouple.pipeline.cli import main

REGIONS = ["cuneus-lh", "precentral-lh", "superiorfrontal-rh", "middletemporal-rh"]
ROUTES = ["own", "ROIFilter", "beamformer", "operator"]
READY = ROUTES[1:]
MUSE = ["TP9", "AF7", "AF8", "TP10"]


def clean():
    return small_head.raw(20).set_montage("biosemi32")


def make_route(route, raw, forward=None, rank=None):
    """Return the options that take a route, with any filter made from these data."""
    forward = forward or small_head.forward()
    options = {"forward": forward, "regions": REGIONS}
    if route == "own":
        return options
    if route == "ROIFilter":
        return {"inverse": raw.roi_activity(**options).filter}
    with mne.use_log_level("error"):
        raw = small_head.referenced(raw)
        if route == "beamformer":
            cov = mne.compute_raw_covariance(raw)
            inverse = mne.beamformer.make_lcmv(
                raw.info, forward, cov, pick_ori="vector", rank=rank
            )
        else:
            noise = mne.make_ad_hoc_cov(raw.info)
            inverse = mne.minimum_norm.make_inverse_operator(
                raw.info, forward, noise, loose=1.0, depth=None
            )
    return options | {"inverse": inverse}


@cache
def route_options(route):
    return make_route(route, clean())


def as_epochs(raw):
    return mne.make_fixed_length_epochs(raw, 1.0, proj=False, verbose="error")


def replaced(raw, data):
    return mne.io.RawArray(data, raw.info, verbose="error")


def of_rank(raw, rank):
    data = raw.get_data()
    data -= data.mean(axis=0)
    axes = np.linalg.eigh(data @ data.T)[1][:, -rank:]
    return replaced(raw, axes @ axes.T @ data)


def with_nan(raw):
    raw[5, 300:310] = np.nan
    return raw


def held(raw, picks):
    return raw.apply_function(lambda x: np.full_like(x, 1e-3), picks=picks)


def bipolar(raw):
    names = {name: f"{name}-{other}" for name, other in zip(CAP, np.roll(CAP, 1))}
    data = raw.get_data()
    return replaced(raw, data - np.roll(data, 1, axis=0)).rename_channels(names)


def density(raw):
    return mne.preprocessing.compute_current_source_density(raw)


def retyped(raw, kind):
    return raw.set_channel_types(dict.fromkeys(CAP, kind), on_unit_change="ignore")


def density_as_eeg(raw):
    """Retype by hand, as people do since set_channel_types() refuses this unit."""
    raw = density(raw)
    for channel in raw.info["chs"]:
        channel.update(coil_type=FIFF.FIFFV_COIL_EEG, unit=FIFF.FIFF_UNIT_V)
    return raw


# What spoils a recording, and the cause that its refusal must name
FAULTS = {
    "density": (density, "current source density"),
    "density as EEG": (density_as_eeg, "current source density"),
    "bipolar": (bipolar, "bipolar montage"),
    "no sensors": (lambda raw: retyped(raw, "misc"), "No usable EEG"),
    "NaN": (with_nan, "NaN"),
    "mostly flat": (lambda raw: held(raw, CAP[:20]), "The data are flat"),
    "rank 3": (lambda raw: of_rank(raw, 3), "cannot tell regions apart"),
}


@cache
def spoiled(fault):
    return FAULTS[fault][0](clean())


@pytest.mark.parametrize("cut", [False, True], ids=["Raw", "Epochs"])
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("fault", FAULTS)
def test_every_route_refuses(fault, route, cut):
    inst = spoiled(fault)
    if cut:
        inst = small_head.cut(inst.get_data(), inst.info)
    with pytest.raises(ValueError, match=FAULTS[fault][1]):
        mrc.roi_activity(inst, **route_options(route))


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_refuses_data_that_cannot_be_read(route):
    options = route_options(route)
    epochs = small_head.epochs(20)
    for inst, cause in [
        (clean().apply_hilbert(), "complex"),
        (epochs.copy().apply_hilbert(), "complex"),
        (clean().crop(0, 1), "too short"),
        (epochs.drop(range(20)), "no epochs"),
    ]:
        with pytest.raises(ValueError, match=cause):
            mrc.roi_activity(inst, **options)


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_takes_clean_data_without_a_warning(route):
    activity = clean().roi_activity(**route_options(route))
    assert [note for note in activity.notes if note["level"] == "warning"] == []


ENTRY_POINTS = {
    "roi_connect": lambda x, **o: mrc.roi_connect(x, "mim", **o),
    "roi_power": mrc.roi_power,
    "fit_aperiodic": mrc.fit_aperiodic,
    "pac_asb": lambda x, **o: mrc.pac_asb(x, 10, 30, **o),
    "comodulogram": lambda x, **o: mrc.comodulogram(x, [8, 10], [30, 35], **o),
    "time_delay": mrc.time_delay,
    "mic_patterns": lambda x, **o: mrc.mic_patterns(x, 0, 1, **o),
    "spurious_aec": mrc.spurious_aec,
    "localize": lambda x, **o: mrc.localize_interactions(x, 8, 13, **o),
    "surrogate_test": lambda x, **o: mrc.stats.surrogate_test(x, "mim", **o),
    "compare_conditions": lambda x, **o: mrc.stats.compare_conditions(
        x, ["a", "b"], "mim", **o
    ),
    "cross_frequency": lambda x, **o: mrc.waveform.cross_frequency(x, **o),
    "fit_waveform": lambda x, **o: mrc.waveform.fit_waveform(x, **o),
    "harmonic_test": lambda x, **o: mrc.waveform.harmonic_test(x, 10, 20, **o),
}


@pytest.mark.parametrize("entry", ENTRY_POINTS)
def test_every_entry_point_refuses(entry):
    events = np.c_[100 * np.arange(20), np.zeros(20, int), 1 + np.arange(20) % 2]
    # The faults take the routes in turn; all their pairs are tested above.
    for fault, route in zip(FAULTS, cycle(ROUTES)):
        raw = spoiled(fault)
        epochs = small_head.cut(
            raw.get_data(), raw.info, events=events, event_id={"a": 1, "b": 2}
        )
        with pytest.raises(ValueError, match=FAULTS[fault][1]):
            ENTRY_POINTS[entry](epochs, **route_options(route))


@pytest.mark.parametrize("options", [{"inverse": "dics"}, {"aggregate": "after"}])
@pytest.mark.parametrize("fault", FAULTS)
def test_estimates_from_the_sensors_refuse(fault, options):
    with pytest.raises(ValueError, match=FAULTS[fault][1]):
        spoiled(fault).roi_connect("mim", **route_options("own"), **options)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_command_line_refuses(fault, tmp_path, capsys):
    spoiled(fault).save(tmp_path / "a_raw.fif")
    words = ["run", tmp_path / "a_raw.fif", "--out", tmp_path / "out", "--no-report"]
    assert main([*map(str, words), "--highpass", "1", "--regions", *REGIONS]) != 0
    assert FAULTS[fault][1] in " ".join(capsys.readouterr().err.split())


def saved(raw, folder):
    raw.save(folder / "step_raw.fif", fmt="single")
    return mne.io.read_raw_fif(folder / "step_raw.fif")


STEPS = {
    "filter": lambda raw, _: raw.filter(1, 40, picks="all"),
    "resample": lambda raw, _: raw.resample(80),
    "reorder": lambda raw, _: raw.reorder_channels(raw.ch_names[::-1]),
    "rename": lambda raw, _: raw.rename_channels(str.upper),
    "save": saved,
    "epoch": lambda raw, _: as_epochs(raw),
}


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("fault", sorted(FAULTS.keys() - {"no sensors"}))
def test_guards_survive_ordinary_steps(fault, step, tmp_path):
    inst = STEPS[step](spoiled(fault).copy(), tmp_path)
    for route in ("own", "ROIFilter"):
        with pytest.raises(ValueError, match=FAULTS[fault][1]):
            mrc.roi_activity(inst, **route_options(route))


@pytest.mark.parametrize("fault", ["density", "density as EEG", "bipolar", "rank 3"])
def test_guards_survive_picking(fault):
    raw = spoiled(fault).copy().pick(range(0, 32, 2))
    with pytest.raises(ValueError, match=FAULTS[fault][1]):
        raw.roi_activity()


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("filtered", [False, True])
def test_a_dead_channel_is_named(route, filtered):
    raw = held(clean(), ["O1"])
    if filtered:
        raw.filter(1, 40)
    with pytest.warns(RuntimeWarning, match="flat: O1|O1, which are flat"):
        raw.roi_activity(**route_options(route))


@pytest.mark.parametrize("route", READY)
def test_a_ready_filter_refuses_a_bad_channel(route):
    raw = clean()
    raw.info["bads"] = ["O1"]
    with pytest.raises(ValueError, match="needs the channels O1"):
        raw.roi_activity(**route_options(route))


@pytest.mark.parametrize("route", ROUTES)
def test_a_low_rank_is_named(route):
    with pytest.warns(RuntimeWarning, match="rank 10 give a low spatial resolution"):
        of_rank(clean(), 10).roi_activity(**route_options(route))


@pytest.mark.filterwarnings("ignore:.*low spatial resolution")
@pytest.mark.parametrize("route", ["own", "beamformer", "operator"])
def test_components_that_hold_all_of_the_data_are_refused(route):
    raw = of_rank(clean(), 4)
    with pytest.raises(ValueError, match="lower n_components"):
        raw.roi_activity(n_components=4, **route_options(route))
    con = raw.roi_connect("mim", fmin=8, fmax=13, faverage=True, **route_options(route))
    assert np.ptp(con.get_data("dense")[np.triu_indices(4, 1)]) > 1e-6


@cache
def four_electrodes():
    info = small_head.eeg_info(MUSE)
    forward = mrc.template_forward(info)
    raw = mne.io.RawArray(small_head.sensor_data(forward, 2000), info)
    return raw, forward


@pytest.mark.parametrize("route", ["own", "beamformer", "operator"])
def test_four_electrodes_are_refused(route):
    raw, forward = four_electrodes()
    with pytest.raises(ValueError, match="cannot tell regions apart"):
        raw.roi_connect("mim", **make_route(route, raw, forward))


def test_source_estimates_of_four_electrodes_are_refused():
    raw, forward = four_electrodes()
    operator = make_route("operator", raw, forward)["inverse"]
    stc = mne.minimum_norm.apply_inverse_raw(
        small_head.referenced(raw), operator, 1 / 9, stop=400, pick_ori="vector"
    )
    with pytest.raises(ValueError, match="cannot tell regions apart"):
        stc.roi_activity(regions=REGIONS)


def test_a_beamformer_of_rank_three_is_refused():
    options = make_route("beamformer", clean(), rank={"eeg": 3})
    with pytest.raises(ValueError, match="rank 3, so they cannot tell regions apart"):
        clean().roi_activity(**options)


def with_blinks():
    raw = small_head.referenced(clean())
    pattern = np.r_[np.ones(4), np.zeros(28)]
    raw[:, :] = raw.get_data() + np.outer(pattern, 1e-3 * np.sin(raw.times * 10))
    return raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1, duration=None))


@pytest.mark.parametrize("cut", [False, True], ids=["Raw", "Epochs"])
@pytest.mark.parametrize("route", READY)
def test_a_projector_that_the_filter_lacks_is_applied_and_named(route, cut):
    pending = as_epochs(with_blinks()).load_data() if cut else with_blinks()
    found = []
    for inst in (pending, pending.copy().apply_proj()):
        with pytest.warns(RuntimeWarning, match="made without the projectors eeg"):
            found.append(inst.roi_activity(**route_options(route)))
    assert_close(found[0].data, found[1].data, 1e-6)
    assert not any(proj["active"] for proj in pending.info["projs"])


@pytest.mark.parametrize("route", READY)
def test_a_filter_with_the_projector_removes_it_without_a_word(route):
    pending = with_blinks()
    options = make_route(route, pending)
    activity = pending.roi_activity(**options)
    applied = pending.copy().apply_proj().roi_activity(**options)
    assert_close(activity.data, applied.data, 1e-4)
    assert "without the projectors" not in said(activity) + said(applied)
