"""Atlases of fsaverage5 that are fetched on first use, and kept in the cache."""

import logging
import os
import shutil
from functools import cache
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from .._utils.files import atomic_write
from .._utils.messages import logger
from .anatomy import HEMISPHERES
from .cache import cache_folder

# A commit cannot change, and the checksums are those of its files.
_ORIGIN = (
    "https://raw.githubusercontent.com/ThomasYeoLab/Standalone_CBIG_fMRI_Preproc2016/"
    "b8248679dd7f7560b97119b6261c3461ff0d7c2d/stable_projects/brain_parcellation"
)
_MIRROR_VARIABLE = "MNE_ROICOUPLE_ATLAS_URL"
_SCHAEFER = "Schaefer2018_LocalGlobal/Parcellations/FreeSurfer5.3/fsaverage5/label"
_YEO = (
    "Yeo2011_fcMRI_clustering/1000subjects_reference/"
    "Yeo_JNeurophysiol11_SplitLabels/fsaverage5/label"
)
_TIMEOUT = 30  # seconds without an answer


class Annotation(NamedTuple):
    """Where the two files of an atlas lie."""

    folder: str
    stem: str  # of lh.STEM.annot and rh.STEM.annot


def schaefer(n_parcels: int, n_networks: int = 7) -> Annotation:
    """Return Schaefer's parcels, named after Yeo's 7 or 17 networks."""
    stem = f"Schaefer2018_{n_parcels}Parcels_{n_networks}Networks_order"
    return Annotation(_SCHAEFER, stem)


ATLASES = {
    "schaefer100": schaefer(100),
    "schaefer200": schaefer(200),
    "schaefer400": schaefer(400),
    "yeo7": Annotation(_YEO, "Yeo2011_7Networks_N1000"),
    "yeo17": Annotation(_YEO, "Yeo2011_17Networks_N1000"),
    "destrieux": Annotation(_SCHAEFER, "aparc.a2009s"),
}


@cache
def _checksums() -> dict[str, str]:
    listed = (files(__package__) / "data" / "atlases.sha256").read_text("ascii")
    return {name: digest for digest, name in map(str.split, listed.splitlines())}


def _is_intact(path: Path) -> bool:
    import pooch

    return path.is_file() and pooch.file_hash(str(path)) == _checksums()[path.name]


def _download(url: str, name: str, folder: str) -> None:
    """Fetch a file; pooch raises a ValueError if its checksum differs."""
    import pooch

    poochs_logger = pooch.get_logger()
    level = poochs_logger.level
    poochs_logger.setLevel(logging.WARNING)  # it would name the temporary folder
    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
        pooch.retrieve(url, _checksums()[name], name, folder, downloader=downloader)
    finally:
        poochs_logger.setLevel(level)


def _by_hand(urls: dict[Path, str], folder: Path) -> str:
    """Say which files to put where."""
    damaged = [path.name for path in urls if path.exists()]
    text = f"The copy of {' and '.join(damaged)} is damaged. " if damaged else ""
    return (
        f"{text}Try again, or fetch these files elsewhere and put them into {folder} "
        "under their own names:\n" + "\n".join(urls.values())
    )


def fetch(annotation: Annotation) -> Path:
    """Return the left hemisphere's file, once both lie whole in the cache."""
    folder = cache_folder() / "atlases"
    paths = [folder / f"{hemi}.{annotation.stem}.annot" for hemi in HEMISPHERES]
    origin = (os.getenv(_MIRROR_VARIABLE) or _ORIGIN).rstrip("/")
    urls = {
        path: f"{origin}/{annotation.folder}/{path.name}"
        for path in paths
        if not _is_intact(path)
    }
    if not urls:
        return paths[0]
    logger.info(f"Downloading the atlas {annotation.stem} into {folder} ...")
    # Nothing enters the cache until all of it has arrived and been checked.
    with TemporaryDirectory() as temporary:
        for path, url in urls.items():
            try:
                _download(url, path.name, temporary)
            except OSError as error:  # as are all errors of a connection
                status = getattr(getattr(error, "response", None), "status_code", None)
                cause = f"HTTP {status}" if status else "no connection, or a broken one"
                raise ConnectionError(
                    f"{path.name} could not be downloaded ({cause}). "
                    + _by_hand(urls, folder)
                ) from error
            except ValueError as error:
                raise ValueError(
                    f"The download of {path.name} is damaged: its checksum differs, as "
                    "when a proxy or a login page answers. " + _by_hand(urls, folder)
                ) from error
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for path in urls:
                with atomic_write(path, overwrite=True) as target:
                    shutil.copyfile(Path(temporary, path.name), target)
        except OSError as error:
            raise OSError(
                f"The atlas cannot be kept in {folder} ({error}). Set "
                "MNE_ROICOUPLE_CACHE to a folder that can be written."
            ) from error
    return paths[0]
