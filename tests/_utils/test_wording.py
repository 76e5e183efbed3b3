import pytest

from mne_roicouple._utils.wording import either, option, worded_for

FLAGS = {"bands": "--band", "merge": "--merge", "reg": "--reg", "force": "--force"}


@pytest.mark.parametrize(
    ("arguments", "python", "command_line"),
    [
        (("bands",), "bands=", "--band"),
        (("merge", "lobes"), "merge='lobes'", "--merge lobes"),
        (("reg", 1.0), "reg=1", "--reg 1"),
        (("reg", 0), "reg=0", "--reg 0"),
        (("force", True), "force=True", "--force"),
    ],
)
def test_an_option_is_spelled_for_its_reader(arguments, python, command_line):
    with worded_for(FLAGS):
        assert option(*arguments) == command_line
    assert option(*arguments) == python


def test_the_wording_ends_with_its_block():
    with pytest.raises(KeyError), worded_for(FLAGS):
        assert either(python="call", command_line="type") == "type"
        raise KeyError
    assert either(python="call", command_line="type") == "call"
