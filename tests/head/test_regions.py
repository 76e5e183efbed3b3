import mne
import nibabel
import numpy as np
import pytest
import small_head
from small_head import messages

import mne_roicouple as mrc
from mne_roicouple.head.leadfield import SourcePart, Sources, from_forward
from mne_roicouple.head.regions import make_regions


@pytest.fixture(scope="module")
def sources():
    return from_forward(small_head.forward()).sources


def as_dict(regions):
    return {n: found.tolist() for n, found in zip(regions.names, regions.members)}


def test_packaged_atlas_equals_the_look_up_of_mne(sources):
    regions = make_regions("aparc", sources)
    assert len(regions.names) == 68
    expected = small_head.members(small_head.forward(), regions.names)
    assert list(as_dict(regions).values()) == [found.tolist() for found in expected]
    assert as_dict(make_regions(mrc.read_atlas(), sources)) == as_dict(regions)


def test_annotation_by_path_and_by_name(sources, data_dir, tmp_path):
    folder = tmp_path / "fsaverage" / "label"
    folder.mkdir(parents=True)
    for hemi in ("lh", "rh"):
        content = (data_dir / "fsaverage" / f"{hemi}.aparc.annot").read_bytes()
        (folder / f"{hemi}.own.annot").write_bytes(content)
    found = as_dict(make_regions(folder / "rh.own.annot", sources))
    assert found == as_dict(make_regions("own", sources, subjects_dir=tmp_path))
    labels = mrc.read_atlas("own", subjects_dir=tmp_path)
    assert found == as_dict(make_regions(labels, sources))
    packaged = as_dict(make_regions("aparc", sources))
    assert list(found) == list(packaged)
    shared = sum(len({*found[name]} & {*packaged[name]}) for name in found)
    assert shared > 0.9 * sum(map(len, found.values()))
    other = Sources(
        2, None, [SourcePart(h, np.r_[5], 1000) for h in ("lh", "rh")], "s1"
    )
    with pytest.raises(ValueError, match="another surface"):
        make_regions(folder / "lh.own.annot", other)
    (folder / "rh.own.annot").write_text("damaged")
    with pytest.raises(ValueError, match="cannot be read as a FreeSurfer annotation"):
        make_regions(folder / "lh.own.annot", sources)


def test_labels_may_overlap_span_both_sides_or_be_empty(sources):
    left, right = (mne.Label([1, 2], hemi=h, name=h) for h in ("lh", "rh"))
    empty = mne.Label([9000], hemi="lh", name="far")
    with pytest.warns(RuntimeWarning, match="without a source: far"):
        regions = make_regions([right, empty, left + right], sources)
    assert as_dict(regions) == {"rh": [643, 644], "lh + rh": [1, 2, 643, 644]}


def test_labels_of_another_subject_or_mesh_are_refused(sources):
    with pytest.raises(ValueError, match="morph"):
        make_regions([mne.Label([1], hemi="lh", name="a", subject="sample")], sources)
    vertices = np.arange(0, 163842, 40)
    parts = [SourcePart(hemi, vertices) for hemi in ("lh", "rh")]
    octahedral = Sources(2 * len(vertices), None, parts, "fsaverage")
    with pytest.raises(ValueError, match="ico4 or ico5"):
        make_regions(mrc.read_atlas(), octahedral)
    with pytest.raises(FileNotFoundError, match="subjects_dir="):
        make_regions("aparc", octahedral)


def test_one_region_per_source():
    four = Sources(4)
    assert as_dict(make_regions([10, 0, 2.0, 10], four)) == {
        "0": [1],
        "2": [2],
        "10": [0, 3],
    }
    assert as_dict(make_regions(list("baab"), four)) == {"a": [1, 2], "b": [0, 3]}
    assert as_dict(make_regions(None, four, regions=[3])) == {"3": [3]}
    with messages() as text:
        named = make_regions([1, 1, 2, 2], four, atlas_names={1: "x", 2: "y"})
    assert named.names == ["x", "y"]
    assert "Using 2 regions, which hold 4 of 4 sources" in text[0]
    for atlas, cause in [([1, 2], r"\(4,\)"), ([1, 2, 2.5, 1], "fractions")]:
        with pytest.raises(ValueError, match=cause):
            make_regions(atlas, four)


def test_merging_and_choosing(sources):
    plain = as_dict(make_regions("aparc", sources))
    groups = {"visual": ["cuneus-rh", "cuneus-lh"], "motor": ["precentral-lh"]}
    merged = as_dict(make_regions("aparc", sources, merge=groups, regions=["visual"]))
    assert merged == {"visual": plain["cuneus-lh"] + plain["cuneus-rh"]}
    lobes = as_dict(make_regions("aparc", sources, merge="lobes"))
    assert len(lobes) == 12
    assert sorted(sum(lobes.values(), [])) == sorted(sum(plain.values(), []))


def test_mixed_source_space():
    epochs, surface = small_head.epochs(5), small_head.forward()
    points = np.array([[0.01, -0.02, 0.01], [0.012, -0.02, 0.0], [0.01, -0.01, 0.01]])
    src = mne.setup_volume_source_space(pos={"rr": points, "nn": np.eye(3)})
    src[0]["seg_name"], src[0]["subject_his_id"] = "Right-Thalamus", "fsaverage"
    cortex = surface["src"].copy()
    for part in cortex:
        to_mri = np.linalg.inv(surface["mri_head_t"]["trans"])
        part["rr"] = mne.transforms.apply_trans(to_mri, part["rr"])
        part["coord_frame"] = src[0]["coord_frame"]
    info = epochs.info.copy().set_montage("biosemi32")
    sphere = mne.make_sphere_model((0, 0.01, 0.04), 0.12)
    forward = mne.make_forward_solution(info, "fsaverage", cortex + src, sphere)
    assert forward["src"].kind == "mixed"
    activity = epochs.roi_activity(forward)
    assert activity.names[67:] == ["transversetemporal-rh", "Right-Thalamus"]
    positions = activity.filter.sources.positions
    np.testing.assert_allclose(positions[activity.filter.regions.members[-1]], points)


def test_image_assigns_by_position_through_its_affine(tmp_path):
    voxels = np.zeros((4, 2, 2), np.int16)
    voxels[0], voxels[2, 1], voxels[3] = 7, 2001, 9
    affine = np.array([[-10, 0, 0, 20], [0, 0, 10, 0], [0, 10, 0, 0], [0, 0, 0, 1.0]])
    nibabel.save(nibabel.Nifti1Image(voxels[..., None], affine), tmp_path / "a.nii.gz")
    (tmp_path / "names.csv").write_text("index,name\n7,right\n2001,top\n9,left\n")
    millimetres = [[21, 0, 0], [0, 0, 9], [0, 9, 0], [18, 9, 9], [90, 0, 0]]
    sources = Sources(5, np.array(millimetres) / 1000)
    with messages() as text:
        regions = make_regions(
            tmp_path / "a.nii.gz", sources, atlas_names=tmp_path / "names.csv"
        )
    assert as_dict(regions) == {"right": [0, 3], "top": [1]}
    assert "2 of 5 sources lie in the background" in text[0]
    assert "without a source: left" in text[0]
    nibabel.save(nibabel.Nifti1Image(voxels / 10, affine), tmp_path / "shares.nii")
    for path, given, cause in [
        ("shares.nii", sources, "not probabilities"),
        ("names.csv", sources, "cannot be read as an atlas"),
        ("a.nii.gz", Sources(5), "needs the sources' positions"),
        ("a.nii.gz", Sources(5, sources.positions + 0.5), "same space"),
    ]:
        with pytest.raises(ValueError, match=cause):
            make_regions(tmp_path / path, given)


@pytest.mark.filterwarnings("ignore:.*without a source")
@pytest.mark.parametrize("subject", ["fsaverage", "sample-subject"])
def test_aseg_is_read_in_freesurfers_surface_frame(data_dir, subject):
    path = data_dir / subject / "aseg.mgz"
    image = nibabel.load(path)
    voxels = np.asarray(image.dataobj)
    value = mne.read_freesurfer_lut()[0]["Left-Hippocampus"]
    chosen = np.r_[np.argwhere(voxels == value)[:5], np.argwhere(voxels == 47)[:5]]
    points = mne.transforms.apply_trans(image.header.get_vox2ras_tkr(), chosen) / 1000
    src = mne.setup_volume_source_space(pos={"rr": points, "nn": points})
    assert as_dict(make_regions(path, Sources.from_mne(src))) == {
        "Left-Hippocampus": [0, 1, 2, 3, 4],
        "Right-Cerebellum-Cortex": [5, 6, 7, 8, 9],
    }
