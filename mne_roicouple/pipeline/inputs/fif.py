"""Tell what a FIF file holds from its blocks, because its name may say anything.

`mne.what` tries one reader after another. It therefore takes a recording that cannot
be opened, such as one that lacks a part, for the transform or the events within it.
"""

import gzip
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mne.io.constants import FIFF

ENDINGS = (".fif", ".fif.gz")
CONTINUOUS = "continuous data"
EPOCHS = "epochs"

# A file may have several of these blocks; the first in this order says what it is.
_CONTENT_OF_BLOCK = {
    FIFF.FIFFB_RAW_DATA: CONTINUOUS,
    FIFF.FIFFB_CONTINUOUS_DATA: CONTINUOUS,
    FIFF.FIFFB_IAS_RAW_DATA: CONTINUOUS,
    FIFF.FIFFB_MNE_EPOCHS: EPOCHS,
    FIFF.FIFFB_EVOKED: "averaged data",
    FIFF.FIFFB_MNE_ICA: "an ICA",
    FIFF.FIFFB_MNE_INVERSE_SOLUTION: "an inverse operator",
    FIFF.FIFFB_MNE_FORWARD_SOLUTION: "a forward solution",
    FIFF.FIFFB_MNE_SOURCE_SPACE: "a source space",
    FIFF.FIFFB_MNE_COV: "a covariance",
    FIFF.FIFFB_BEM: "surfaces of the head",
}
_TAG = struct.Struct(">iiii")  # kind, type, size, and where the next tag is
_EMPTY_FILE_TAGS = 3  # every file begins with these
_READ_TAGS = (
    FIFF.FIFF_BLOCK_START,
    FIFF.FIFF_REF_ROLE,
    FIFF.FIFF_REF_FILE_NAME,
    FIFF.FIFF_REF_FILE_NUM,
)


@dataclass(frozen=True)
class FifContent:
    """What a FIF file holds, and its place among the parts of a split recording."""

    what: str | None  # None if the file is too damaged to tell
    next_part: Path | None = None
    is_later_part: bool = False  # only continuous data record this

    @property
    def may_be_recording(self) -> bool:
        """Whether a reader of recordings is to be tried."""
        return self.what in (None, CONTINUOUS, EPOCHS)


def _tags(path: Path) -> Iterator[tuple[int, bytes]]:
    """Yield each tag's kind, with its data if they tell the file's structure."""
    open_file = gzip.open if path.suffix.lower() == ".gz" else open
    with open_file(path, "rb") as file:
        position = 0
        while len(header := file.read(_TAG.size)) == _TAG.size:
            kind, _, size, following = _TAG.unpack(header)
            if size < 0 or (position == 0 and kind != FIFF.FIFF_FILE_ID):
                return
            yield kind, file.read(size) if kind in _READ_TAGS else b""
            if following == FIFF.FIFFV_NEXT_SEQ:
                following = position + _TAG.size + size
            if following <= position:  # the last tag
                return
            position = file.seek(following)


def inspect_fif(path: Path) -> FifContent:
    """Look through a FIF file without reading its data."""
    blocks = set()
    n_open_blocks = 0
    n_tags = 0
    role = None
    next_name = None
    is_later_part = False
    try:
        for kind, data in _tags(path):
            n_tags += 1
            number = int.from_bytes(data[:4], "big")
            if kind == FIFF.FIFF_BLOCK_START:
                blocks.add(number)
                n_open_blocks += 1
            elif kind == FIFF.FIFF_BLOCK_END:
                n_open_blocks -= 1
                role = None
            elif kind == FIFF.FIFF_REF_ROLE:
                role = number
                is_later_part |= role == FIFF.FIFFV_ROLE_PREV_FILE
            elif role == FIFF.FIFFV_ROLE_NEXT_FILE and kind == FIFF.FIFF_REF_FILE_NAME:
                next_name = data.decode("latin-1")
            elif role == FIFF.FIFFV_ROLE_NEXT_FILE and kind == FIFF.FIFF_REF_FILE_NUM:
                # Old files have only the number of the next part.
                by_number = re.sub(
                    r"(-\d+)?(?=\.fif)", f"-{number}", path.name, count=1
                )
                next_name = next_name or by_number
    except (OSError, EOFError, zlib.error):
        n_tags = 0
    what = next((text for b, text in _CONTENT_OF_BLOCK.items() if b in blocks), None)
    if what is None and n_tags > _EMPTY_FILE_TAGS and not n_open_blocks:
        what = "no signals"
    next_part = path.parent / next_name if next_name else None
    return FifContent(what, next_part, is_later_part)
