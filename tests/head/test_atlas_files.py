"""Annotations and images give each source the region that the file means."""

import struct

import mne
import nibabel
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_roicouple.head.atlas import is_background, read_annotation
from mne_roicouple.head.leadfield import SourcePart, Sources
from mne_roicouple.head.regions import make_regions

pytestmark = pytest.mark.filterwarnings("ignore:.*without a source")


def regions(atlas, sources, **options):
    found = make_regions(atlas, sources, **options)
    return {name: each.tolist() for name, each in zip(found.names, found.members)}


def write_annotation(folder, values, rows):
    """Write rows of structure number, name and red, without the unused numbers."""

    def text(content):
        return struct.pack(">i", len(content) + 1) + content + b"\0"

    content = struct.pack(">i", len(values))
    content += np.c_[np.arange(len(values)), values].astype(">i4").tobytes()
    content += struct.pack(">iii", 1, -2, rows[-1][0] + 1) + text(b"table")
    content += struct.pack(">i", len(rows))
    for number, name, red in rows:
        content += struct.pack(">i", number) + text(name.encode("latin-1"))
        content += struct.pack(">iiii", red, 0, 0, 0)
    folder.mkdir(parents=True, exist_ok=True)
    for hemi in ("lh", "rh"):
        (folder / f"{hemi}.a.annot").write_bytes(content)
    return folder / "lh.a.annot"


def left_regions(path):
    labels = read_annotation(path)[0]
    return {x.name[:-3]: x.vertices.tolist() for x in labels if x.hemi == "lh"}


@given(st.sets(st.integers(1, 40), min_size=1), st.sampled_from([None, 0, 250]))
def test_names_follow_the_structures_number(tmp_path, numbers, background):
    rows = [(number, f"ärea{number}", 200 - number) for number in sorted(numbers)]
    expected = {name: [vertex] for vertex, (_, name, _) in enumerate(rows)}
    values = [red for _, _, red in rows] + [background or 0]
    if background is not None:
        rows.insert(0, (0, "Unknown", background))
    assert left_regions(write_annotation(tmp_path, values, rows)) == expected


@pytest.mark.parametrize(
    ("values", "reds", "expected", "doubt"),
    [
        ([10, 15, 20, 99], (10, 20), {"a": [0], "b": [2]}, "2 vertices.*table lacks"),
        ([10, 10], (10, 10), {"a": [0, 1]}, "a, b have the same colour"),
        ([10, 0], (10, 0), {"a": [0]}, "b. Their colour is black"),
    ],
)
def test_doubtful_colour_tables(tmp_path, values, reds, expected, doubt):
    path = write_annotation(tmp_path, values, [(0, "a", reds[0]), (1, "b", reds[1])])
    with pytest.warns(RuntimeWarning, match=doubt):
        assert left_regions(path) == expected


def test_what_is_background():
    names = "medialwall Medial_Wall-lh L_??? ctx-rh-unknown corpus_callosum lh.unknown"
    assert all(map(is_background, names.split()))
    assert not any(map(is_background, ["medialorbitofrontal-lh", "Wall", "L", "1"]))


def surface(subject):
    return Sources(
        1284, None, [SourcePart(h, np.arange(642)) for h in ("lh", "rh")], subject
    )


def test_background_labels_stay_out_unless_chosen():
    labels = [
        mne.Label([k], hemi="lh", name=n) for k, n in enumerate(["medialwall", "a"])
    ]
    assert regions(labels, surface("fsaverage")) == {"a": [1]}
    assert regions(labels, surface("fsaverage"), regions=[0]) == {"medialwall": [0]}


def test_the_symmetric_average_is_another_subject(tmp_path, monkeypatch):
    monkeypatch.delenv("SUBJECTS_DIR", raising=False)
    own = write_annotation(tmp_path / "fsaverage_sym/label", [9] * 642, [(0, "all", 9)])
    found = regions("a", surface("fsaverage_sym"), subjects_dir=tmp_path)
    assert list(found) == ["all-lh", "all-rh"]
    with pytest.raises(FileNotFoundError, match="fsaverage_sym"):
        make_regions("aparc", surface("fsaverage_sym"))
    with pytest.raises(ValueError, match="belong to subject 'fsaverage_sym'"):
        make_regions(own, surface("fsaverage5"))


# Three slabs from left to right, off the centre, with a source in each
AFFINE = np.array([[10, 0, 0, -30], [0, 10, 0, 20], [0, 0, 10, 0], [0, 0, 0, 1.0]])
VOXELS = np.int16([5, 7, 0, 2001])[:, None, None] * np.ones((4, 2, 3), np.int16)
POINTS = np.array([[-30, 20, 0], [-20, 30, 20], [0, 20, 10]]) / 1000
EXPECTED = {"5": [0], "7": [1], "2001": [2]}
NAMED = {"a": [0], "b": [1], "c": [2]}


def volume(subject="fsaverage"):
    return Sources(3, POINTS, [SourcePart("volume", np.arange(3))], subject)


@pytest.mark.parametrize("axes", ["RAS", "LIA", "LPS"])
def test_an_mgz_that_is_not_conformed(tmp_path, axes):
    order = nibabel.orientations.axcodes2ornt(axes)
    image = nibabel.Nifti1Image(VOXELS, AFFINE).as_reoriented(order)
    nibabel.save(nibabel.MGHImage(image.dataobj, image.affine), tmp_path / "a.mgz")
    assert regions(tmp_path / "a.mgz", volume()) == regions(image, volume()) == EXPECTED
    with pytest.raises(ValueError, match="not conformed"):
        make_regions(tmp_path / "a.mgz", volume("s01"))


def test_one_volume_per_region():
    masks = np.int16(VOXELS[..., None] == [5, 7, 2001])
    image = nibabel.Nifti1Image(masks, AFFINE)
    assert regions(image, volume(), atlas_names=["a", "b", "c"]) == NAMED
    with pytest.raises(ValueError, match="from 0, and the atlas from 1"):
        make_regions(image, volume(), atlas_names=dict(enumerate("abc")))
    valued = nibabel.Nifti1Image(masks * np.int16([5, 7, 2001]), AFFINE)
    assert regions(valued, volume()) == EXPECTED
    masks[1, ..., 0] = 1
    assert regions(image, volume()) == {"1": [0, 1], "2": [1], "3": [2]}
    with pytest.raises(ValueError, match="several parcellations"):
        make_regions(nibabel.Nifti1Image(np.stack([VOXELS] * 2, -1), AFFINE), volume())


def test_forms_of_names(tmp_path):
    image = nibabel.Nifti1Image(VOXELS, AFFINE)
    (tmp_path / "aal.txt").write_text("1 a 5\n2 b 7\n3 c 2001\n")
    (tmp_path / "list.txt").write_text("a\nb\nc\n")
    forms = [
        ["Background", *"abc"],
        np.array([*"abc"]),
        {"5": "a", "7": "b", "2001": "c"},
    ]
    for names in (*forms, *tmp_path.iterdir()):
        assert regions(image, volume(), atlas_names=names) == NAMED
    with pytest.raises(ValueError, match="names alone do not tell"):
        make_regions(image, volume(), atlas_names=[*"abcd"])


def test_an_image_that_does_not_tell_left_from_right():
    image = nibabel.Nifti1Image(VOXELS, AFFINE)
    image.header.set_qform(AFFINE * [-1, 1, 1, 1], code=1)
    with pytest.warns(RuntimeWarning, match="left and right may be swapped"):
        assert regions(image, volume()) == EXPECTED


def test_an_image_with_too_many_values_is_refused():
    voxels = np.arange(100_000, dtype=np.int32).reshape(100, 100, 10) + 1
    with pytest.raises(ValueError, match="100000 regions, and the limit is 10000"):
        make_regions(nibabel.Nifti1Image(voxels, AFFINE), volume())
