"""The command line gives no advice that only Python can follow."""

import ast
import re
from pathlib import Path

import mne
import pytest
import released

import mne_roicouple as mrc
from mne_roicouple.pipeline.cli.arguments import FLAGS, make_parser

PACKAGE = Path(mrc.__file__).parent
REAL_FLAGS = {
    flag for flags in released.flags(make_parser()).values() for flag in flags
}
PYTHON = re.compile(
    r"\b[a-z_]{2,}=|\w\(\)|(?<![\w-])(?:[ft]m(?:in|ax)|(?:gc|n|f)_\w+)\b"
)


def assert_can_be_followed(text):
    assert not PYTHON.search(text), text
    assert set(re.findall(r"(?<!\w)--[a-z-]+", text)) <= REAL_FLAGS, text


def calls(name):
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == name:
                yield node


def test_every_option_in_a_message_has_a_flag():
    assert set(FLAGS.values()) <= REAL_FLAGS
    first = [call.args[0] for call in calls("option")]
    named = {node.value for node in first if isinstance(node, ast.Constant)}
    assert len(named) > 20 and named <= set(FLAGS), named - set(FLAGS)


def test_advice_for_the_command_line_names_only_flags():
    texts = [
        part.value
        for call in calls("either")
        for keyword in call.keywords
        if keyword.arg == "command_line"
        for part in ast.walk(keyword.value)
        if isinstance(part, ast.Constant) and isinstance(part.value, str)
    ]
    assert len(texts) > 10
    for text in texts:
        assert_can_be_followed(text)


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("--method aec --band x=8.1-8.2", "Widen the band"),
        ("--method aec --band x=0.1-0.2", "Hz"),
        ("--band x=8.1-8.2", "frequency bin"),
        ("--fmin 20 --fmax 10", "--fmin 20"),
        ("--duration 0.01", "--duration"),
        ("--duration -1", "--duration"),
        ("--duration 30", "--duration"),
        ("--duration 4", "--duration"),
        ("--snippet 500", "--snippet"),
        ("--method trgc --gc-n-lags 500", "--gc-n-lags"),
        ("--method trgc --gc-n-lags 0", "--gc-n-lags"),
        ("--method trgc --gc-fmax 80", "--gc-fmax"),
        ("--method trgc --gc-fmax 10 --band x=20-30", "--gc-fmax"),
        ("--method pac_asb --f-phase 20 --f-amp 10", "--f-amp"),
        ("--method pac_asb --f-phase 20 --f-amp 40", "--f-amp"),
        ("--method pac_asb --f-phase 0.1 --f-amp 30", "--f-phase"),
        ("--method pac_asb --f-phase 10 --f-amp 25", "--f-amp"),
        ("--n-components 0", "--n-components"),
        ("--reg -1", "--reg"),
        ("--jobs 0", "--jobs"),
        ("--seed -1", "--seed"),
        ("--atlas unknown", "--subjects-dir"),
        ("--positions stored", "--positions names"),
        ("--localize 8-12 --duration 15", "--duration"),
        ("--condition a --tmin 0 --tmax 0.5 --duration 2", "--duration"),
        ("--condition a b --tmax 1 --remove-evoked", "--remove-evoked"),
        ("--align 6250", "milliseconds"),
        ("--tmin 5 --tmax 2", "--tmax 2"),
    ],
)
def test_advice_can_be_followed(cli, save, make_raw, small, tmp_path, words, advice):
    raw = make_raw()
    raw.set_annotations(mne.Annotations(range(0, 62, 2), 0, ["a"] * 30 + ["b"]))
    options = ["--out", tmp_path / "out", "--no-report", "--regions", *small.regions]
    if "--method" not in words:
        options += ["--method", "mim"]
    done = cli("run", save(raw), *options, *words.split())
    assert advice in done.err
    assert_can_be_followed((done.out + done.err).replace(str(tmp_path), ""))


def test_no_advice_names_an_option_in_use(cli, save, make_raw, tmp_path):
    raw = make_raw().pick(range(0, 32, 2))
    raw.set_annotations(mne.Annotations([0, 44], [44, 20], ["a", "b"]))
    words = ["run", save(raw), "--out", tmp_path, "--no-report", "--overwrite"]
    words += "--condition a b --band alpha=8-12 --method mim".split()
    plain = cli(*words).err
    assert "--merge lobes" in plain and "mim_debiased" in plain
    advised = cli(*words, "mim_debiased", "--merge", "lobes").err
    assert "low spatial resolution" in advised and "--equalize" in advised
    assert "--merge" not in advised and "mim_debiased" not in advised


def test_a_noisy_channel_beside_the_bad_ones(cli, save, make_raw, tmp_path):
    raw = make_raw().apply_function(lambda x: 100 * x, picks="Cz")
    words = ["run", save(raw), "--out", tmp_path, "--no-report", "--overwrite"]
    words += "--band alpha=8-12 --method mim".split()
    assert "out with --bads" in cli(*words).err
    advised = cli(*words, "--bads", "Fz").err
    assert "Cz has" in advised and "--bads" not in advised


def test_python_keeps_its_own_wording(cli, save, make_raw, tmp_path):
    path = save(make_raw())
    assert "--bads names X9" in cli("run", path, "--out", tmp_path, "--bads", "X9").err
    with pytest.raises(ValueError, match="bads= names X9"):
        mrc.pipeline.run_recording(path, tmp_path, bads="X9")
