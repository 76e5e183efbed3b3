"""A program written against a release keeps working, and keeps its numbers."""

import inspect
import json
import operator

import numpy as np
import pytest
import released
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.pipeline.cli.arguments import make_parser

RECORD = json.loads(released.SURFACE.read_text("utf-8"))


def positional(parameters):
    return [name for name in parameters if parameters[name]["positional"]]


@pytest.mark.parametrize("name", RECORD["names"])
def test_released_names_keep_their_parameters(name):
    before = RECORD["names"][name]
    if before is None:
        owner, attribute = name.rsplit(".", 1)
        assert attribute in released.members(operator.attrgetter(owner)(mrc))
        return
    item = operator.attrgetter(name)(mrc)
    if inspect.isclass(item) and not before:
        return
    now = released.parameters(item)
    assert positional(now)[: len(positional(before))] == positional(before)
    for parameter, described in before.items():
        assert parameter in now
        if described["default"] is not None:
            assert now[parameter]["default"] == described["default"], parameter
    for parameter in now.keys() - before.keys():
        assert now[parameter]["default"] is not None, f"{parameter} is required"


def test_released_flags_remain():
    now = released.flags(make_parser())
    for command, flags in RECORD["flags"].items():
        assert set(flags) <= set(now[command])


def test_defaults_keep_their_numbers():
    numbers = released.small_script()
    with np.load(released.NUMBERS) as stored:
        for name, before in stored.items():
            # The template head is single precision, and differs between libraries.
            scale = np.nanmax(np.abs(before))
            assert_allclose(numbers[name], before, atol=1e-5 * scale, err_msg=name)
