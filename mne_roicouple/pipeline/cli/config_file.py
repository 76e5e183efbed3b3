"""Read the options in a TOML file as if they had been typed."""

import difflib
import re
import tomllib
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from ..._utils.files import existing_file
from ..._utils.tables import read_text
from ..config import key_of
from ..settings import PATH_OPTIONS

# What was typed, by the keywords of the Python functions
Arguments = dict[str, Any]
Parse = Callable[[list[str]], Arguments]

_POSITIONAL = ("file", "root")
_PATHS = (*PATH_OPTIONS, *_POSITIONAL, "out", "participants")
_NAME_OR_PATH = ("atlas", "positions")
_RANGES = ("localize", "f-phase", "f-amp")
_TABLES = ("band", "reject")
_BACKSLASH = (
    "A backslash between double quotes begins an escape: put a Windows path in single "
    "quotes, or write it with /."
)


def _load(path: Path) -> dict[str, object]:
    text = read_text(path).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.strip()
        line = line.rpartition("\n")[2].strip()
        fix = 'Write it as key = 0.5, key = true, key = "text" or key = ["a", "b"].'
        if "\\" in line:
            fix = _BACKSLASH
        elif "\xa0" in line:
            fix = "Replace its no-break spaces by plain ones."
        elif re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
            fix = "Replace its curly quotes by straight ones."
        raise ValueError(
            f"{path} is not valid TOML: {error}, {line!r}. {fix}"
        ) from None


def _text(value: object) -> str:
    """Return a single value as it would be typed."""
    if isinstance(value, list | dict | bool):
        raise ValueError("expected a number or a text")
    if value == "":
        raise ValueError("it is empty. Give it a value, or remove the line")
    if isinstance(value, str) and re.search(r"[\x00-\x1f]", value):
        raise ValueError(f"it holds a control character. {_BACKSLASH.rstrip('.')}")
    return str(value)


def _range_or_text(value: object) -> str:
    if isinstance(value, list) and len(value) == 2:
        return "-".join(map(_text, value))
    return _text(value)


def _flags(key: str, value: object) -> list[str]:
    """Return the words that stand for an entry."""
    if isinstance(value, dict) and key in _TABLES:
        texts = [f"{name}={_range_or_text(item)}" for name, item in value.items()]
    elif key in _RANGES:
        texts = [_range_or_text(value)]
    else:
        texts = [
            _text(item) for item in (value if isinstance(value, list) else [value])
        ]
    if key in _POSITIONAL:
        return ["--", *texts]
    return [f"--{key}={text}" for text in texts]


def _entry(key: str, value: object, parse: Parse) -> Arguments:
    """Return the argument that an entry gives."""
    if key == "merge" and isinstance(value, dict):  # which has no flag
        return {"merge": value}
    if isinstance(value, bool):
        switched_on = parse([f"--{key}"])
        if value:
            return switched_on
        return {name: False for name, on in switched_on.items() if on is True}
    found = parse(_flags(key, value))
    takes_one = not any(isinstance(each, list | dict) for each in found.values())
    if isinstance(value, list) and len(value) > 1 and takes_one and key not in _RANGES:
        raise ValueError("expected one value, not a list")
    return found


def _located(name: str, value: str, folder: Path) -> str:
    """Let a relative path start from the folder of the configuration."""
    is_name = Path(value).name == value and "{" not in value
    if name in _NAME_OR_PATH and is_name and not (folder / value).is_file():
        return value
    return str(folder / Path(value).expanduser())


def _cause(error: ValueError, key: str, value: object) -> str:
    """Reword the parser's complaint for someone who has typed no flag."""
    cause = re.sub(r"^argument \S+: |\. See `.*", "", str(error))
    if cause.startswith("ignored explicit argument"):
        return "expected true or false, without quotes"
    if cause.startswith("unrecognized"):
        return "it is no option of this command, or has too many values"
    if cause.startswith("expected") and isinstance(value, bool):
        return "expected a value, not true or false"
    if isinstance(value, dict) and key in _TABLES:
        return f"{cause}. All the keys below [{key}] belong to it"
    return cause


def _unknown(written: str, key: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(key, known, n=1)
    fix = f"Did you mean {close[0]}?" if close else "The keys are the flags in --help."
    return f"the unknown key {written!r}. {fix}"


def read_config(file: str, known: Collection[str], parse: Parse) -> Arguments:
    """Return the arguments in a file, given a command's keys and its parser."""
    path = existing_file(file, "configuration").absolute()
    arguments: Arguments = {}
    for written, value in _load(path).items():
        key = key_of(written.lower().lstrip("-").replace("-", "_"))
        if key == "no-report" and isinstance(value, bool):
            key = "report"
            value = not value
        if key not in known:
            if isinstance(value, dict) and any(key_of(each) in known for each in value):
                raise ValueError(
                    f"{path} has the section [{written}]. Remove that line."
                )
            raise ValueError(f"{path} has {_unknown(written, key, known)}")
        try:
            found = _entry(key, value, parse)
        except ValueError as error:
            cause = _cause(error, key, value)
            raise ValueError(f"{path} has {written} = {value!r}: {cause}.") from None
        if found.keys() & arguments.keys():
            raise ValueError(f"{path} sets {key} twice, in two spellings. Keep one.")
        arguments |= found
    for name in arguments.keys() & set(_PATHS):
        value = arguments[name]
        if isinstance(value, list):
            arguments[name] = [_located(name, each, path.parent) for each in value]
        else:
            arguments[name] = _located(name, value, path.parent)
    return arguments
