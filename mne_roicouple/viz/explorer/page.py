"""Put layers, scripts and styles into one HTML page."""

import base64
import json
import re
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from html import escape
from importlib.resources import files
from string import Template

import numpy as np

from ..._utils.files import to_json
from ..style import DIVERGING, LINES, SEQUENTIAL
from .atlas import Atlas, make_atlas
from .layers import Layer

# About 40 MB. A browser opens that in a few seconds, and it can still be shared.
MOST_VALUES = 10_000_000
MOST_REGIONS = 1200  # beyond this, a cell of the matrix is far less than a pixel

# Each after those that it imports. Together they become one module, so no two may
# declare the same name.
_SCRIPTS = (
    *("data", "numbers", "words", "scene", "paint"),
    *("cortex", "matrix", "circle", "spectrum", "list"),
    *("save", "panel", "controls", "main"),
)
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./\w+\.js";$', re.MULTILINE)
_PALETTES = {"sequential": SEQUENTIAL, "diverging": DIVERGING, "lines": LINES}


def count_values(layers: Sequence[Layer]) -> int:
    """Return how many values and p-values a page of these layers holds."""
    return sum(layer.values.size * (2 if layer.test else 1) for layer in layers)


def fits(layers: Sequence[Layer]) -> bool:
    """Return whether one page can hold these layers."""
    n_rois = max(len(layer.names) for layer in layers)
    return count_values(layers) <= MOST_VALUES and n_rois <= MOST_REGIONS


def _static(name: str) -> str:
    return (files(__package__) / "static" / name).read_text("utf-8")


def _pack(array: np.ndarray) -> dict[str, str]:
    """Compress an array, with all first bytes first: those are much alike."""
    little_endian = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    planes = little_endian.view(np.uint8).reshape(-1, array.itemsize).T
    packed = base64.b64encode(zlib.compress(planes.tobytes(), level=1))
    return {"dtype": array.dtype.name, "packed": packed.decode()}


def _record(item: object, without: Sequence[str] = ()) -> dict[str, object]:
    """Return the fields of a dataclass under names in JavaScript's style."""
    assert is_dataclass(item)
    return {
        re.sub(r"_(.)", lambda found: found[1].upper(), name): getattr(item, name)
        for name in (field.name for field in fields(item))
        if name not in without
    }


def _plain(item: object) -> object:
    if isinstance(item, np.ndarray):
        return _pack(item)
    if isinstance(item, np.generic):
        return item.item()
    return _record(item)


def _data(layers: Sequence[Layer]) -> str:
    atlases: list[Atlas] = []
    numbers: dict[str, int] = {}  # of the atlases, by what decides their picture
    seen: Counter[tuple[str, str]] = Counter()
    records = []
    for layer in layers:
        anatomy = [layer.settings.get(key) for key in ("anatomy", "networks")]
        key = to_json([layer.names, anatomy])
        if key not in numbers:
            numbers[key] = len(atlases)
            atlases.append(make_atlas(layer.names, layer.settings))
        record = _record(layer, without=("names", "settings")) | {"atlas": numbers[key]}
        seen[layer.measure, layer.condition] += 1
        if (count := seen[layer.measure, layer.condition]) > 1:
            record["condition"] = f"{layer.condition} ({count})".lstrip()
        records.append(record)
    palettes = {
        name: colors(np.arange(colors.N), bytes=True)[:, :3]
        for name, colors in _PALETTES.items()
    }
    content = {"layers": records, "atlases": atlases, "palettes": palettes}
    text = json.dumps(content, default=_plain, allow_nan=False, separators=(",", ":"))
    return text.replace("<", r"\u003c")  # so that no name can end the script element


def make_page(layers: Sequence[Layer], title: str) -> str:
    """Return the whole page."""
    script = "\n".join(_IMPORT.sub("", _static(f"{name}.js")) for name in _SCRIPTS)
    return Template(_static("page.html")).substitute(
        title=escape(title),
        style=f"<style>\n{_static('style.css')}</style>",
        data=_data(layers),
        script=f'<script type="module">\n{script}</script>',
    )


def framed(page: str, title: str) -> str:
    """Return a page as an element of another, whose styles then cannot reach it."""
    return (
        f'<iframe title="{escape(title)}" style="width: 100%; height: 900px; '
        f'border: 0" srcdoc="{escape(page)}"></iframe>'
    )
