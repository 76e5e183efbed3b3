"""Settings of the manual. Build it with `sphinx-build doc doc/_build`."""

import ast
import re
from pathlib import Path

from mne.datasets import eegbci
from sphinx.util import logging

import mne_roicouple

TUTORIALS = Path(__file__).parents[1] / "tutorials"


def has_its_recordings(tutorial: Path) -> bool:
    """Return whether a tutorial's recordings are at hand, or could be downloaded.

    A tutorial on ``mne.datasets.eegbci`` names them in the lists PEOPLE and RUNS.
    """
    code = tutorial.read_text(encoding="utf-8")
    if "eegbci.load_data" not in code:
        return True
    lists = dict(re.findall(r"^(PEOPLE|RUNS) = (.+)", code, re.MULTILINE))
    people, runs = (ast.literal_eval(lists[name]) for name in ("PEOPLE", "RUNS"))
    try:
        eegbci.load_data(people, runs, update_path=False, verbose="error")
    except (OSError, ValueError) as error:  # no connection, or a wrong checksum
        logging.getLogger(__name__).info(
            f"{tutorial.name} is shown without output, for want of its data: {error}"
        )
        return False
    return True


project = "mne-roicouple"
author = copyright = "The mne-roicouple developers"
release = mne_roicouple.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["_static"]
html_theme_options = {"header_links_before_dropdown": 6}

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "tutorials",
    "filename_pattern": "|".join(
        re.escape(path.name)
        for path in sorted(TUTORIALS.glob("plot_*.py"))
        if has_its_recordings(path)
    ),
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
}
