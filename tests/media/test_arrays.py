import io
import struct

import h5py
import nibabel
import numpy as np
import pytest
import scipy.io

from spc_cli.core.errors import InpaintError
from spc_cli.media import default_extension, read

CUBE = np.arange(24.0).reshape(2, 3, 4) / 7


def save_mat73(path, variables):
    """As MATLAB does: a text header before the HDF5 file, and the axes in reverse."""
    with h5py.File(path, "w", userblock_size=512) as root:
        for name, value in variables.items():
            root[name] = np.atleast_2d(value).T
            root[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.0 MAT-file".ljust(124) + b"\0\x02IM")


def load_mat73(path):
    with h5py.File(path) as root:
        return {name: root[name][()].T for name in root}


def load_npz(path):
    with np.load(path) as archive:
        return dict(archive)


CONTAINERS = [
    ("npz", lambda path, variables: np.savez_compressed(path, **variables), load_npz),
    ("mat", scipy.io.savemat, scipy.io.loadmat),
    ("mat", lambda *args: scipy.io.savemat(*args, do_compression=True), scipy.io.loadmat),
    ("mat", save_mat73, load_mat73),
]


def test_byte_order_and_memory_order_are_restored(tmp_path, rewrite):
    np.save(tmp_path / "in.npy", np.asfortranarray(CUBE.astype(">f4")))
    data = read(tmp_path / "in.npy").data
    assert data.dtype.isnative and data.flags.c_contiguous
    assert np.array_equal(data, CUBE.astype("f4"))
    path, _ = rewrite(tmp_path / "in.npy", "out.npy")
    assert path.read_bytes() == (tmp_path / "in.npy").read_bytes()


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{"a": 1}]), "pickled"),
        (CUBE * 1j, "complex"),
        (np.array(["a"]), "not real numbers"),
        (np.zeros((0, 3)), "nothing to fill"),
    ],
)
def test_unusable_arrays_are_refused_with_the_cause(tmp_path, array, cause):
    np.save(tmp_path / "in.npy", array)
    np.savez(tmp_path / "in.npz", array)
    for name in ("in.npy", "in.npz"):
        with pytest.raises(InpaintError, match=cause):
            read(tmp_path / name)


def test_complex_matlab_array_is_not_cut_to_its_real_part(tmp_path):
    scipy.io.savemat(tmp_path / "in.mat", {"z": CUBE + 1j})
    with pytest.raises(InpaintError, match="complex"):
        read(tmp_path / "in.mat")


@pytest.mark.parametrize(("extension", "save", "load"), CONTAINERS)
def test_one_of_several_arrays_is_filled_and_the_rest_kept(
    tmp_path, rewrite, extension, save, load
):
    source = tmp_path / f"in.{extension}"
    save(source, {"before": CUBE[0], "cube": CUBE, "rest": CUBE[1]})
    with pytest.raises(InpaintError, match=r"before \(3x4\), cube \(2x3x4\).*--variable NAME"):
        read(source)
    with pytest.raises(InpaintError, match="no numeric array named 'cub'"):
        read(source, variable="cub")
    path, _ = rewrite(source, f"out.{extension}", np.s_[1, 2, 0], -1, variable="cube")
    expected = CUBE.copy()
    expected[1, 2, 0] = -1
    written = load(path)
    assert np.array_equal(written["cube"], expected)
    assert np.array_equal(written["before"], CUBE[0])
    assert np.array_equal(written["rest"], CUBE[1])
    assert "other variables" in rewrite(source, "out.npy", variable="cube")[1][0]


@pytest.mark.parametrize(("extension", "save", "load"), CONTAINERS)
def test_scalars_and_vectors_do_not_force_a_choice(tmp_path, extension, save, load):
    save(tmp_path / f"in.{extension}", {"bands": np.arange(4.0), "cube": CUBE, "gain": 2.0})
    media = read(tmp_path / f"in.{extension}")
    assert np.array_equal(media.data, CUBE)
    assert (media.variable, default_extension(media)) == ("cube", f".{extension}")


def test_matlab_text_and_structs_are_kept(tmp_path, rewrite):
    scipy.io.savemat(tmp_path / "in.mat", {"who": "me", "cube": CUBE, "setup": {"gain": 2}})
    written = scipy.io.loadmat(rewrite(tmp_path / "in.mat", "out.mat")[0], simplify_cells=True)
    assert (written["who"], written["setup"]) == ("me", {"gain": 2})


def test_pointer_to_matlab_objects_follows_them(noise, tmp_path, rewrite):
    source, last = tmp_path / "in.mat", io.BytesIO()
    scipy.io.savemat(source, {"cube": np.zeros((9, 9), np.uint8)}, do_compression=True)
    scipy.io.savemat(last, {"objects": "stand-in"})
    content, block = bytearray(source.read_bytes()), last.getvalue()[128:]
    struct.pack_into("=Q", content, 116, len(content))
    written = rewrite(bytes(content + block), "out.mat", ..., noise(9, 9))[0].read_bytes()
    assert len(written) > len(content + block)
    assert written[struct.unpack_from("=Q", written, 116)[0] :] == block


def test_matlab_double_that_is_stored_as_bytes_is_read_as_double():
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, {"a": np.uint8([[1, 2], [3, 4]])})
    content = bytearray(buffer.getvalue())
    content[144] = 6  # the class of the first variable: double
    np.testing.assert_array_equal(read(bytes(content)).data, [[1.0, 2], [3, 4]], strict=True)


@pytest.mark.parametrize("extension", ["nii", "nii.gz"])
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_keeps_affine_scaling_and_header(noise, tmp_path, rewrite, kind, extension):
    stored = noise(4, 5, 6, dtype=np.int16)
    affine = np.array([[0, 2, 0, 9], [-1, 0, 0, 8], [0, 0, 3, 7], [0, 0, 0, 1.0]])
    image = kind(stored, affine)
    image.header.set_slope_inter(0.25, -10)
    image.header["descrip"] = b"T1"
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"hello"))
    source = tmp_path / f"in.{extension}"
    nibabel.save(image, source)
    assert np.array_equal(read(source).data, stored * 0.25 - 10)

    written = nibabel.load(rewrite(source, f"out.{extension}", np.s_[0, 0, :2], (15.1, 1e9))[0])
    stored[0, 0, :2] = (100, 32767)
    np.testing.assert_array_equal(written.dataobj.get_unscaled(), stored, strict=True)
    assert (written.dataobj.slope, written.dataobj.inter) == (0.25, -10)
    assert written.header == nibabel.load(source).header
    assert written.header.extensions[0].get_content() == b"hello"


def test_spe_frames_are_read(noise, tmp_path):
    frames, header = noise(2, 5, 7, dtype=np.uint16), bytearray(4100)
    for offset, value in {42: 7, 108: 3, 656: 5, 1446: 2, 2996: 0x01234567}.items():
        struct.pack_into("<I", header, offset, value)
    (tmp_path / "in.spe").write_bytes(header + frames.astype("<u2").tobytes())
    assert np.array_equal(read(tmp_path / "in.spe").data, frames)
