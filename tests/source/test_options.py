import dataclasses
import inspect
import json
import pydoc
import typing

import numpy as np
import pytest
import small_head
from small_head import said

import mne_roicouple as mrc
from mne_roicouple.source.options import ACTIVITY_OPTIONS, ActivityOptions
from mne_roicouple.source.settings import ActivitySettings, RecordingSettings


def test_record_keywords_and_signature_agree():
    defaults = dataclasses.asdict(ActivityOptions())
    del defaults["given"]
    parameters = dict(inspect.signature(mrc.roi_activity).parameters)
    for name in ("inst", "n_jobs", "verbose"):
        del parameters[name]
    assert {name: each.default for name, each in parameters.items()} == defaults
    assert set(defaults) == ACTIVITY_OPTIONS


def test_every_argument_reaches_the_record(monkeypatch):
    monkeypatch.setattr(
        "mne_roicouple.source.entry.fit_activity", lambda inst, options: options
    )
    values = {name: object() for name in ACTIVITY_OPTIONS}
    assert vars(mrc.roi_activity(None, **values)) == values | {"given": set(values)}
    assert mrc.roi_activity(None, None, reg=0.05).given == {"forward", "reg"}


def test_other_defaults_yield_to_what_was_given():
    options = ActivityOptions.from_keywords({"reg": 0.05})
    changed = options.with_defaults(reg=1.0, weight_norm="roiconnect")
    assert (changed.reg, changed.weight_norm) == (0.05, "roiconnect")


@pytest.mark.parametrize(
    ("keywords", "route"),
    [
        ({}, None),
        ({"inverse": "dics"}, "dics_per_frequency"),
        ({"inverse": "dics", "dics_band": (8, 13)}, None),
        ({"aggregate": "after"}, "mean_over_sources"),
    ],
)
def test_sensor_route(keywords, route):
    options = ActivityOptions.from_keywords(keywords)
    assert options.sensor_route == route
    assert options.for_sensor_route().sensor_route is None


def test_a_duration_for_epochs_is_remarked_even_at_its_default():
    epochs = small_head.epochs(20)
    options = {"forward": small_head.forward(), "regions": [0, 1]}
    assert "keep their length" in said(epochs.roi_activity(duration=2.0, **options))
    assert "keep their length" not in said(epochs.roi_activity(**options))


def test_settings_are_plain_values_under_declared_keys():
    settings = small_head.raw(20).roi_activity(regions=[0, 1]).settings
    np.testing.assert_equal(json.loads(json.dumps(settings)), settings)
    assert settings.keys() <= typing.get_type_hints(ActivitySettings).keys()
    assert settings["recording"].keys() <= RecordingSettings.__annotations__.keys()


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("roi_connect", mrc.roi_connect),
        ("pac_asb", mrc.pac_asb),
        ("compute_psd", mrc.roi_power),
    ],
)
def test_methods_show_all_options(name, function):
    method = getattr(mrc.ROIActivity(np.zeros((1, 1, 4)), 100), name)
    _, *expected = inspect.signature(function).parameters
    assert list(inspect.signature(method).parameters) == expected
    shown = pydoc.render_doc(method, renderer=pydoc.plaintext)
    assert inspect.getdoc(function).splitlines()[-1] in shown
    assert "Returns" in shown
    assert "inst : " not in shown
