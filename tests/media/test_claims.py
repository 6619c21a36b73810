"""Every reader refuses a file that is cut short, or whose header claims more than it can hold.

It does so before it takes the memory. The readers run in one other process, which is capped.
"""

import gzip
import io
import json
import re
import struct
import subprocess
import sys
import zipfile
import zlib
from functools import partial
from itertools import product

import h5py
import numpy as np
import pydicom
import pytest
import scipy.io
import tifffile
from PIL import Image

from spc_cli import InpaintError
from spc_cli.media import Media, encode, read
from spc_cli.media.formats import FORMATS, SIGNATURE_BYTES, identify

HEIGHT, WIDTH = 74, 86
CLAIMS = {"huge": {WIDTH: 15_000, HEIGHT: 15_000}, "taller": {WIDTH: WIDTH, HEIGHT: 400}}
PICTURE = np.random.default_rng(0).integers(0, 256, (HEIGHT, WIDTH, 3), np.uint8)
GREY = PICTURE[..., 0].copy()
MOST_MEGABYTES = 150  # beyond what the libraries take to load; the claims are of 225 or more

READ_ALL = """
import json, sys, psutil
from spc_cli.core.errors import InpaintError
from spc_cli.media import read
from spc_cli.media.formats import FORMATS

def peak():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # where getrusage starts from the parent's peak
        return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

[format.load() for format in FORMATS]
if sys.platform != "win32":
    import resource
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
if sys.platform == "linux":
    resource.setrlimit(resource.RLIMIT_DATA, (3 << 30, 3 << 30))
for path in sys.argv[1:]:
    before = peak()
    try:
        said = f"read as {(media := read(path)).data.shape} {media.notes}"
    except InpaintError as error:
        said = str(error)
    print(json.dumps([said, (peak() - before) / 1e6]), flush=True)
"""


def own(extension, data=PICTURE):
    axes = {2: "yx", 3: "yxc", 4: "tyxc"}[data.ndim]
    return encode(Media(data, axes, 255.0), data, format=extension)[0]


def saved(write, *arguments, **options):
    write(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def by_pillow(format, **options):
    return saved(Image.fromarray(PICTURE).save, format, **options)


def swapped(content, new, form, less=0):
    """With the claim wherever the two sides stand next to each other, in this `struct` form."""
    for sides in (WIDTH, HEIGHT), (HEIGHT, WIDTH):
        old = struct.pack(form, *(side - less for side in sides))
        content = content.replace(old, struct.pack(form, *(new[side] - less for side in sides)))
    return content


def in_text(content, new):
    for side in WIDTH, HEIGHT:
        content = re.sub(rb"(?<=[ \n(])%d(?=[ \n,)])" % side, b"%d" % new[side], content, count=1)
    return content


def in_png(content, new):
    header = swapped(content[12:29], new, ">II")
    return content[:12] + header + zlib.crc32(header).to_bytes(4) + content[33:]


def in_tiff(content, new):
    with tifffile.TiffFile(buffer := io.BytesIO(content), mode="r+") as file:
        for name, side in ("ImageWidth", WIDTH), ("ImageLength", HEIGHT), ("RowsPerStrip", HEIGHT):
            if name in file.pages[0].tags:
                file.pages[0].tags[name].overwrite(new[side])
    return buffer.getvalue()


def in_webp(content, new):
    sides = [(x - 1) | (y - 1) << 14 for x, y in [(WIDTH, HEIGHT), (new[WIDTH], new[HEIGHT])]]
    return swapped(content.replace(*(side.to_bytes(4, "little") for side in sides)), new, "<HH")


def in_npy(content, new):
    longer = in_text(content, new)
    return longer.replace(b" " * (len(longer) - len(content)) + b"\n", b"\n", 1)


def in_fits(content, new):
    for side in WIDTH, HEIGHT:
        content = content.replace(b"=%21d" % side, b"=%21d" % new[side], 1)
    return content


def in_zip(content, new):
    def write(file):
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w", 8) as out:
            out.writestr("data.npy", in_npy(old.read("data.npy"), new))

    return saved(write)


def in_dicom(content, new):
    dataset = pydicom.dcmread(io.BytesIO(content))
    dataset.Rows, dataset.Columns = new[HEIGHT], new[WIDTH]
    return saved(dataset.save_as)


def dicom(syntax=None):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID = pydicom.uid.SecondaryCaptureImageStorage
    dataset.set_pixel_data(PICTURE, "RGB", 8)
    if syntax:
        dataset.compress(syntax)
    return saved(dataset.save_as, enforce_file_format=True)


def matlab73(file):
    with h5py.File(file, "w", userblock_size=512) as root:
        root["a"] = GREY
    file.seek(124)
    file.write(b"\0\2IM")


def classic_netcdf(file):
    dataset = scipy.io.netcdf_file(file, "w")
    for name, side in zip("yx", GREY.shape, strict=True):
        dataset.createDimension(name, side)
    dataset.createVariable("a", "i2", ("y", "x"))[:] = GREY
    dataset.flush()
    dataset.fp = io.BytesIO()  # which it closes


def spe():
    header = bytearray(4100)
    for at, value in {42: WIDTH, 108: 3, 656: HEIGHT, 1446: 1, 2996: 0x01234567}.items():
        struct.pack_into("<I", header, at, value)
    return bytes(header) + GREY.astype("<u2").tobytes()


def each_side(form):
    def claim(content, new):
        for side in WIDTH, HEIGHT:
            content = content.replace(struct.pack(form, side), struct.pack(form, new[side]), 1)
        return content

    return claim


def pair(form, less=0):
    return partial(swapped, form=form, less=less)


def unzipped(claim):
    return lambda content, new: gzip.compress(claim(gzip.decompress(content), new))


def tiff(**options):
    return partial(saved, tifffile.imwrite, PICTURE, metadata=None, **options), in_tiff


FRAMES, LIGHT = np.stack([PICTURE, PICTURE[::-1], PICTURE]), PICTURE.astype("f4")
# How to make each sample, and how to make its header claim too much.
SAMPLES = {
    "png": (lambda: own("png"), in_png),
    "16-bit png": (lambda: own("png", PICTURE.astype("u2") * 257), in_png),
    "apng": (lambda: own("png", FRAMES), in_png),
    "jpeg": (lambda: own("jpg"), pair(">HH")),
    "dicom": (dicom, in_dicom),
    "run-length dicom": (partial(dicom, pydicom.uid.RLELossless), in_dicom),
    "tiff": tiff(),
    "tiled tiff": tiff(tile=(32, 32), compression="zlib"),
    **{f"{name} tiff": tiff(compression=name) for name in ("zlib", "lzw", "zstd", "jpeg")},
    "gif": (lambda: own("gif", FRAMES), pair("<HH")),
    "webp": (lambda: own("webp"), in_webp),
    "lossy webp": (lambda: by_pillow("WEBP"), in_webp),
    "avif": (lambda: own("avif"), pair(">II")),
    "heic": (lambda: own("heic"), pair(">II")),
    "jp2": (lambda: own("jp2"), pair(">II")),
    "j2k": (lambda: own("j2k"), pair(">II")),
    "tiled jp2": (lambda: by_pillow("JPEG2000", tile_size=(32, 32)), pair(">II")),
    "ppm": (lambda: own("ppm"), in_text),
    "hdr": (lambda: own("hdr", LIGHT), in_text),
    "exr": (lambda: own("exr", LIGHT), pair("<II", 1)),
    "npy": (lambda: own("npy"), in_npy),
    "npz": (lambda: own("npz"), in_zip),
    "mat": (lambda: saved(scipy.io.savemat, {"a": GREY}), pair("<II")),
    "mat73": (lambda: saved(matlab73), pair("<QQ")),
    "netcdf": (lambda: own("nc", GREY), pair("<QQ")),
    "classic netcdf": (lambda: saved(classic_netcdf), each_side(">I")),
    "fits": (lambda: own("fits"), in_fits),
    "fits.gz": (lambda: own("fits.gz"), unzipped(in_fits)),
    "nii": (lambda: own("nii"), pair("<HH")),
    "nii.gz": (lambda: own("nii.gz"), unzipped(pair("<HH"))),
    "spe": (spe, each_side("<H")),
    "bmp": (lambda: own("bmp"), pair("<II")),
    "tga": (lambda: by_pillow("TGA", compression="tga_rle"), pair("<HH")),
    "pcx": (lambda: own("pcx"), pair("<HH", 1)),
    "sgi": (lambda: own("sgi"), pair(">HH")),
    "qoi": (lambda: by_pillow("QOI"), pair(">II")),
    "avi": (lambda: own("avi", FRAMES), pair("<II")),
    "mp4": (lambda: own("mp4", FRAMES), pair(">HH")),
    "y4m": (lambda: b"YUV4MPEG2 W86 H74 F25:1 C444\n" + (b"FRAME\n" + PICTURE.tobytes()) * 3,
            lambda content, new: content.replace(b"W86 H74", b"W%d H%d" % (*new.values(),))),
}  # fmt: skip

# Nothing in these contradicts the claim: the codec pads or enlarges the picture, or ignores it.
PLAUSIBLE = {
    "taller": {"jpeg", "mp4"},
    "huge": {"mp4"},
    "cut": set(),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder, paths = tmp_path_factory.mktemp("claims"), {}
    for name, (make, claim) in SAMPLES.items():
        whole = make()
        contents = {kind: claim(whole, new) for kind, new in CLAIMS.items()}
        contents |= {"whole": whole, "cut": whole[: len(whole) * 9 // 10]}
        assert len(set(contents.values())) == 4, name
        for kind, content in contents.items():
            paths[name, kind] = folder / f"{len(paths)}"
            paths[name, kind].write_bytes(content)
    command = [sys.executable, "-c", READ_ALL, *(path.name for path in paths.values())]
    lines = subprocess.check_output(command, cwd=folder, timeout=120).splitlines()
    found = {identify(path.read_bytes()[:SIGNATURE_BYTES]).module for path in paths.values()}
    assert found == {format.module for format in FORMATS}
    return dict(zip(paths, map(json.loads, lines), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_what_a_file_cannot_hold_is_refused_cheaply(outcomes, name):
    assert outcomes[name, "whole"][0].startswith("read as")
    assert "damaged" not in outcomes[name, "whole"][0]
    for kind, plausible in PLAUSIBLE.items():
        if name not in plausible:
            said, megabytes = outcomes[name, kind]
            is_noted = name.startswith(("jp2", "j2k")) and "may be damaged" in said
            assert is_noted or re.search("cut short|over the limit", said), kind
            assert megabytes < MOST_MEGABYTES, kind


@pytest.mark.parametrize("name", ["spe", "apng", "avif", "jp2"])
def test_piped_bytes_are_read_like_the_file(name, tmp_path):
    (path := tmp_path / "in").write_bytes(content := SAMPLES[name][0]())
    assert np.array_equal(read(content).data, read(path).data)


@pytest.mark.parametrize(
    ("extension", "data"), [("png", FRAMES), ("avif", PICTURE), ("avif", FRAMES)]
)
def test_one_row_too_many_is_refused(extension, data):
    new, content = {WIDTH: WIDTH, HEIGHT: HEIGHT + 1}, own(extension, data)
    in_track = content.replace(*(struct.pack(">HxxH", WIDTH, h) for h in (HEIGHT, HEIGHT + 1)))
    with pytest.raises(InpaintError, match="its header claims"):
        read(in_png(content, new) if extension == "png" else swapped(in_track, new, ">II"))


@pytest.mark.parametrize(
    "options",
    [
        {"num_resolutions": 1},
        {"quality_layers": [200, 199, 198, 20], "irreversible": True, "progression": "RPCL"},
        {"tile_size": (40, 33), "plt": True},
        {"precinct_size": (32, 32), "codeblock_size": (8, 8), "num_resolutions": 3},
    ],
)
@pytest.mark.parametrize("rows", [0, 20, HEIGHT])
def test_a_sound_jpeg_2000_passes_in_any_layout(options, rows):
    picture = np.full_like(PICTURE, 128)  # whose packets are empty
    picture[:rows] = PICTURE[:rows]
    content = saved(Image.fromarray(picture).save, "JPEG2000", **options)
    assert np.array_equal(read(content).data, Image.open(io.BytesIO(content)))
    assert not read(content).notes


def test_a_sound_jpeg_2000_passes_wherever_its_packets_end():
    for height, width, level in product((9, 20), range(5, 30), (0, 2, 40_000)):
        picture = np.full((height, width, 4), level, np.uint16)
        picture[..., 0] = GREY[:height, :width]
        content = encode(Media(picture, "yxc"), picture, format="j2k")[0]
        assert np.array_equal(read(content).data, picture) and not read(content).notes


def test_a_jpeg_2000_may_end_in_packets_without_data():
    options = {"quality_layers": [2, 1], "codeblock_size": (4, 4), "num_resolutions": 1}
    content = saved(Image.new("L", (71, 88), 255).save, "JPEG2000", **options)
    assert (read(content).data == 255).all() and not read(content).notes


def test_a_flat_jpeg_2000_may_be_far_larger_than_its_file():
    content = saved(Image.new("L", (3301, 3203), 9).save, "JPEG2000")
    assert (read(content).data == 9).all()


def test_spe_frames_that_are_absent_are_named():
    content = bytearray(spe())
    content[1446] = 3
    media = read(bytes(content))
    assert np.array_equal(media.data, GREY) and "only 1 of the 3 frames" in media.notes[1]
