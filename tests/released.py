"""What a release promises: its names, its flags and the numbers of a small script.

``python tests/released.py`` records them from the installed package. Do that only
for a new release, and only when the tests pass with the old record.
"""

import argparse
import dataclasses
import inspect
import json
from pathlib import Path

import mne
import numpy as np

import mne_roicouple as mrc

SURFACE = Path(__file__).parent / "data" / "released_surface.json"
NUMBERS = Path(__file__).parent / "data" / "released_numbers.npz"
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def parameters(function):
    """Return the kind and the default of each named parameter, in order."""
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if name == "self" or parameter.kind.name.startswith("VAR_"):
            continue
        required = parameter.default is parameter.empty
        found[name] = {
            "positional": parameter.kind.name in POSITIONAL,
            "default": None if required else repr(parameter.default),
        }
    return found


def members(cls):
    """Return a class's own public methods, properties and fields."""
    names = set()
    for base in cls.__mro__:
        if base.__module__.startswith("mne_roicouple"):
            names |= set(vars(base)) | set(vars(base).get("__annotations__", {}))
    return sorted(name for name in names if not name.startswith("_"))


def public_names(module=mrc, prefix=""):
    """Return the parameters of every public callable, and None for attributes."""
    found = {}
    for name in module.__all__:
        item = getattr(module, name)
        if inspect.ismodule(item):
            found |= public_names(item, f"{name}.")
        elif inspect.isclass(item):
            # Results are built by the package; users construct only the other classes.
            is_result = dataclasses.is_dataclass(item)
            found[prefix + name] = {} if is_result else parameters(item)
            for member in members(item):
                method = getattr(item, member, None)
                listed = parameters(method) if inspect.isfunction(method) else None
                found[f"{prefix}{name}.{member}"] = listed
        elif callable(item):
            found[prefix + name] = parameters(item)
    return found


def flags(parser):
    """Return the options of each command."""
    (commands,) = (
        action
        for action in parser._actions
        if isinstance(action, argparse._SubParsersAction)
    )
    return {
        name: sorted(flag for each in command._actions for flag in each.option_strings)
        for name, command in commands.choices.items()
    }


def small_script():
    """Run the main analyses with their defaults on one simulated recording."""
    epochs = mrc.simulation.simulate_phase_coupling(n_pairs=1, random_state=0).epochs
    activity = epochs[:40].roi_activity(merge="lobes")
    alpha = dict(fmin=8, fmax=13, faverage=True)
    numbers = {"power": mrc.roi_power(activity, fmin=8, fmax=13).data}
    for method in ("mim", "mic", "coh", "imcoh", "wpli", "aec", "gc", "trgc", "trpdc"):
        numbers[method] = activity.roi_connect(method, **alpha).get_data("dense")
    pac = activity.pac_asb(f_phase=10, f_amp=30)
    numbers["pac_asb"] = pac.get_data("dense")
    for inverse in ("lcmv", "eloreta"):
        con = epochs[:40].roi_connect("mim", inverse=inverse, **alpha)
        numbers[f"mim_{inverse}"] = con.get_data("dense")
    raw = mne.io.RawArray(np.hstack(epochs[:40].get_data()), epochs.info)
    con = raw.roi_connect("mim", merge="lobes", **alpha)
    numbers["mim_raw"] = con.get_data("dense")
    for method in ("mim", "aec"):
        test = mrc.stats.surrogate_test(
            activity, method, n_surrogates=99, random_state=0, **alpha
        )
        numbers[f"surrogate_{method}"] = test.to_data_frame()["pvalue"].to_numpy()
    parts = [
        epochs[start : start + 7].roi_connect("mim", inverse=activity.filter, **alpha)
        for start in range(0, 84, 7)
    ]
    test = mrc.stats.compare(parts[:6], parts[6:], random_state=0)
    numbers["compare"] = test.to_data_frame()[["statistic", "pvalue"]].to_numpy()
    return numbers


if __name__ == "__main__":
    from mne_roicouple.pipeline.cli.arguments import make_parser

    names = public_names()
    lines = [f"{json.dumps(name)}: {json.dumps(names[name])}" for name in names]
    commands = json.dumps(flags(make_parser()))
    listed = ",\n".join(lines)
    SURFACE.write_text(f'{{"flags": {commands},\n"names": {{\n{listed}\n}}}}\n')
    np.savez_compressed(NUMBERS, **small_script())
