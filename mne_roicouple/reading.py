"""Open a saved result of any class."""

import importlib

import mne_connectivity

from ._utils.files import CONTAINER_KIND, PathLike, read_header
from ._utils.result import RESULT_CLASSES, Result, read_as
from .results.containers import Container, read_settings
from .source.activity import ROIActivity, read_roi_activity


def read_result(path: PathLike) -> Result | ROIActivity | Container:
    """Read whatever a ``save()`` method has written.

    Parameters
    ----------
    path : path-like
        A saved result of any class, a saved :class:`ROIActivity`, or a saved
        mne-connectivity container. It may come from an earlier release.

    Returns
    -------
    result : object
        The object as it was saved.
    """
    kind = read_header(path).kind
    if kind == ROIActivity.__name__:
        return read_roi_activity(path)
    if kind == CONTAINER_KIND:
        con = mne_connectivity.read_connectivity(path)
        read_settings(con)  # refuses a later format
        return con
    # A class registers itself on import, and most subpackages load on first use.
    package = importlib.import_module("mne_roicouple")
    for name in package.__all__:
        if kind not in RESULT_CLASSES:
            getattr(package, name)
    if kind not in RESULT_CLASSES:
        raise ValueError(
            f"{path} holds a {kind}, which this release does not know. Upgrade "
            "mne-roicouple."
        )
    return read_as(RESULT_CLASSES[kind], path)
