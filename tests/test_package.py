import ast
import re
import subprocess
import sys
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import mne_roicouple as mrc

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"_version"},
    {"_utils"},
    {"measures"},
    {"head"},
    {"quality"},
    {"source"},
    {"results"},
    {"connect"},
    {"stats"},
    {"network", "localize", "waveform", "group"},
    {"simulation"},
    {"viz"},
    {"report"},
    {"reading"},
    {"pipeline"},
]
LEVEL = {name: k for k, layer in enumerate(LAYERS) for name in layer}


def imports(node, package, in_class=False):
    """Yield imported modules, but not those of methods or of type checking."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import):
            yield from (alias.name for alias in child.names)
        elif isinstance(child, ast.ImportFrom):
            base = resolve_name("." * child.level + (child.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in child.names)
        elif isinstance(child, ast.FunctionDef) and in_class:
            continue
        elif not (
            isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"
        ):
            yield from imports(child, package, isinstance(child, ast.ClassDef))


@pytest.mark.parametrize("folder", sorted(LEVEL.keys() - {"_version", "reading"}))
def test_imports_follow_the_layers(folder):
    files = list((ROOT / "mne_roicouple" / folder).rglob("*.py"))
    assert files
    for path in files:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        package = ".".join(path.parent.relative_to(ROOT).parts)
        for name in imports(tree, package):
            top, other, *_ = [*name.split("."), None]
            if top == "mne_roicouple" and other != folder:
                assert LEVEL[other] < LEVEL[folder], f"{path.name} imports {name}"
            assert (folder, top) != ("measures", "mne"), path.name


def sources():
    return [path.read_text("utf-8") for path in (ROOT / "mne_roicouple").rglob("*.py")]


def test_options_and_values_have_types():
    text = "".join(sources())
    assert "locals()" not in text
    assert len(re.findall(r"\bAny\b", text)) <= 0.006 * text.count("\n")


def test_each_class_name_has_one_meaning():
    names = Counter(re.findall(r"^class ([A-Z]\w*)", "".join(sources()), re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []


def test_importing_loads_nothing_heavy():
    script = (
        "import sys, mne, mne_connectivity; mne.Epochs; before = set(sys.modules); "
        "import mne_roicouple; print(*set(sys.modules) - before)"
    )
    added = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "mne_roicouple.connect" in added
    assert not {"numba", "nilearn", "matplotlib.pyplot", "specparam"} & set(added)


def test_every_public_name_is_documented():
    pages = " ".join(p.read_text("utf-8") for p in (ROOT / "doc/api").glob("*.rst"))
    listed = {word.split(".")[-1] for word in pages.split()}
    packages = [
        mrc.group,
        mrc.network,
        mrc.pipeline,
        mrc.simulation,
        mrc.stats,
        mrc.viz,
        mrc.waveform,
    ]
    for module in (mrc, *packages):
        for name in set(module.__all__) - {"__version__"}:
            item = getattr(module, name)
            assert item.__doc__
            assert item in packages or name in listed, name
