"""The explorer as users call it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias, TypeVar, cast

from ..._utils.files import PathLike, atomic_write
from ...measures.frequencies import make_bands
from ...results.containers import is_container
from ...results.delays import Delays
from ...results.regions import Regional
from ...results.view import GivesContainer, is_test, level_of
from .layers import Explorable, Layer, make_layer
from .page import MOST_REGIONS, MOST_VALUES, count_values, fits, framed, make_page

ResultT = TypeVar("ResultT")
Given: TypeAlias = ResultT | Sequence[ResultT]
Results: TypeAlias = "Explorable | Sequence[Explorable]"


class Explorer:
    """A page on which results can be clicked through; :func:`explore` makes it.

    As the last line of a notebook's cell, it shows itself.

    Attributes
    ----------
    html : str
        The whole page, which needs no network and no other file.
    title : str
        The page's title.
    """

    def __init__(self, html: str, title: str) -> None:
        self.html = html
        self.title = title

    def __repr__(self) -> str:
        return f"<Explorer | {self.title}, {len(self.html) / 1e6:.1f} MB>"

    def _repr_html_(self) -> str:
        return framed(self.html, self.title)

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the page, for any browser to open.

        Parameters
        ----------
        path : path-like
            A file whose name ends in ``.html``.
        overwrite : bool
            Whether to replace an existing file.
        """
        if Path(path).suffix.lower() not in (".html", ".htm"):
            raise ValueError(
                f"The explorer is a web page, so {Path(path).name!r} must end in "
                ".html. Its buttons save a picture and a table."
            )
        with atomic_write(path, overwrite) as temporary:
            temporary.write_text(self.html, encoding="utf-8")


def with_conditions(
    results: Given[ResultT] | Mapping[str, Given[ResultT]] | None,
) -> list[tuple[str, ResultT]]:
    """List one result, several, or a dict of either, each with its key or ""."""
    named = results if isinstance(results, Mapping) else {"": results}
    found: list[tuple[str, ResultT]] = []
    for condition, entry in named.items():
        several: Sequence[ResultT]
        if isinstance(entry, list | tuple):
            several = entry
        else:
            several = [cast(ResultT, entry)]
        found += [(str(condition), each) for each in several if each is not None]
    return found


def _check_kind(result: object) -> None:
    is_known = isinstance(result, Regional | Delays | GivesContainer)
    if not (is_known or is_container(result) or is_test(result)):
        raise TypeError(
            f"The explorer cannot show a {type(result).__name__}. Pass results of "
            "roi_connect() or roi_power(), or tests of them."
        )


def _check_size(layers: Sequence[Layer]) -> None:
    if fits(layers):
        return
    n_rois = max(len(layer.names) for layer in layers)
    if n_rois > MOST_REGIONS:
        raise ValueError(
            f"The explorer shows up to {MOST_REGIONS} regions, got {n_rois}. Compute "
            "the result for fewer, with activity.pick() or merge=."
        )
    raise ValueError(
        f"These results hold {count_values(layers):,} values, and a page can hold "
        f"{MOST_VALUES:,}. Compute them in bands, as with roi_connect(..., "
        "bands={'alpha': (8, 13)}), narrow fmin and fmax, or explore fewer at a time."
    )


def explore(
    results: "Results | Mapping[str, Results]",
    *,
    bands: Mapping[str, tuple[float, float]] | None = None,
    alpha: float | None = None,
    title: str = "Coupling between brain regions",
) -> Explorer:
    """Make a page on which a cortex, a matrix, a circle and a spectrum are linked.

    Click a region to see where it connects, click a cell to see its spectrum, and drag
    across the spectrum to choose a band. :doc:`/explorer` describes the page.

    Parameters
    ----------
    results : result | list | dict
        Connectivity containers, power or other values of regions, and tests or
        differences of these. The keys of a dict name conditions, and each holds one
        result or a list. Snippets and times are averaged, and of complex values the
        magnitude is shown.
    bands : dict | None
        The bands in the menu of a result with single frequencies, such as
        ``{"mu": (8, 12)}``. By default those that it covers of delta, theta, alpha,
        beta and gamma. A result that is averaged in bands keeps its own.
    alpha : float | None
        An edge of a test is significant if its corrected p-value is at most this at
        any frequency of the band. The default is the test's own level.
    title : str
        The page's title.

    Returns
    -------
    explorer : Explorer
        Write it with ``explorer.save("explorer.html")``. In a notebook it shows itself.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> signals = np.random.default_rng(0).normal(size=(30, 3, 200))
    >>> activity = mrc.ROIActivity(signals, 100.0, ["front", "centre", "back"])
    >>> mrc.viz.explore(activity.roi_connect(["mim", "trgc"]), title="Noise")
    <Explorer | Noise, 0.1 MB>
    """
    level_of(None, alpha)  # refuses a bad level, even if nothing here is a test
    wanted = None if bands is None else make_bands(None, None, bands)
    layers: list[Layer] = []
    for condition, result in with_conditions(results):
        _check_kind(result)
        layers.append(make_layer(result, condition, wanted, alpha))
        _check_size(layers)
    if not layers:
        raise ValueError("There is nothing to explore. Pass at least one result.")
    return Explorer(make_page(layers, str(title)), str(title))
