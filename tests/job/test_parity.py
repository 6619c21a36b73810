"""Every option means the same in memory, in tiles and as a stream.

The solver is replaced by one that fills with a constant, so that values and scores must agree too.
"""

import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from spc_cli import Result, Stop
from spc_cli.cli.options import GROUPS
from spc_cli.job.rasters import sizes

HEIGHT, WIDTH = 40, 50
# Each row runs on the inputs that it names: a map of integers, a picture with alpha, a series of
# floats with NaN, and a volume.
TABLE = [
    ("", "map series"),
    ("--box 14,10,5,4 --box=-6,50%,6,10%", "map picture series volume"),
    ("--box 14,10,5,4 --grow 2", "map picture series volume"),
    ("--box 14,10,5,4 --frames 1-2 --grow 1", "series volume"),
    ("--box 14,10,5,4 --reference truth --min-psnr 200", "map picture series volume"),
    ("--box 14,10,5,4 --data-range 500 --estimate", "picture series"),
    ("--box 0,0,100%,100%", "map series"),
    ("--mask grey.tif --ignore dim.png", "map picture series"),
    ("--mask grey.tif --mask-threshold 0.05", "map volume"),
    ("--mask grey.tif --invert-mask", "picture series"),
    ("--mask grey.tif --mask-values 20", "map series"),
    ("--mask grey.tif --mask-values 3", "map volume"),
    ("--mask list.txt --grow 1 --wrap x", "map series"),
    ("--mask tunnel.npy --inner-holes", "volume"),
    ("--mask moving.npy --ignore grey.tif --grow 1", "series volume"),
    ("--missing-value=-9999 --tolerance 1", "map series volume"),
    ("--missing-value 9 --per-channel", "picture"),
    ("--missing-ratio 0.2 --seed 3", "map picture series"),
    ("--mask-from-alpha --grow 1", "picture"),
    ("--mask shapes.txt --mask-values 1 --grow 1", "map picture series"),
    ("--missing-value=-9999 --within 0,10,30,20 --grow 1", "map series volume"),
    ("--within 10,10,20,50%", "map series"),
    ("--box 14,18,5,4 --ignore-nan --grow 1", "series"),
    ("--ignore-unseen --missing-value=-9999 --box 1,8,2,2", "series volume"),
    ("--missing-value white", "series"),
    ("--inner-holes", "map series"),
    ("--inner-holes --grow 1 --wrap x", "map series"),
    ("--missing-value=-9999 --inner-holes", "volume"),
    ("--max-distance 1.5 --ignore dim.png --grow 1", "map series"),
    ("--missing-value=-9999 --max-distance 1 --wrap xy", "map volume"),
    ("--box 1,1,2,2 --preset fast --method tv --rho 0.5 --texture --time-limit 900", "map"),
    ("--box 1,1,2,2 --no-blend --no-texture --jobs 2", "picture"),
    ("--box 1,1,2,2 --bayer --compare c.png", "map"),
    ("--box 1,1,2,2 --sdr 9 --nu 0.1 --max-rank 3 --solver hals --plot p.png", "series"),
    ("--box 1,1,2,2 --rank 2 --grid 0=2x2 --save-model m.npz", "series"),
    ("--detect", "picture"),
]
IN_EVERY_RUN = "--output --axes --sequence --save-mask --save-damaged --json --verbose"
EXEMPT = {
    "choose the files, before any route": "--recursive --skip-existing --dry-run --variable",
    "belong to a format's writer": "--format --quality",
    "act on the finished records": "--csv --quiet",
    "run the same tiles elsewhere": "--scheduler",
    "call the pipeline from a page": "--paint --port",
}
ON_TILING = re.compile("held in memory|too wide for one tile")
AXES = {"map": "yx", "picture": "yxc", "series": "tyx", "volume": "zyx"}


def make(kind):
    """With a border of voids that winds through the tiles, voids inside, and a spike by the box."""
    y, x = np.indices((HEIGHT, WIDTH))
    ground = 100 + 60 * np.sin(x / 9) * np.cos(y / 7)
    voids = np.zeros(ground.shape, bool)
    voids[:2] = voids[:34, 6:8] = voids[32:34, 6:42] = voids[10:34, 40:42] = True
    voids[20:26, 14:20] = voids[36:38, :2] = voids[36:38, -1:] = True
    if kind == "picture":
        picture = np.dstack([ground, ground + 30, ground - 30, 255 * ~voids]).astype("u1")
        picture[5, 30, 0] = picture[28, 28, 1] = 9
        return picture
    ground[9, 15] = 4000
    if kind == "map":
        return np.where(voids, -9999, ground).astype("i2")
    stack = np.stack([ground * gain for gain in (1, 2, 5, 4)])
    if kind == "volume":
        stack[:, voids] = -9999
        return stack.astype("i2")
    stack[:, 36:, 10:30] = np.nan
    stack[1:, voids], stack[2, 4:6, 20:24] = np.nan, -9999
    return stack.astype("f4")


def save(name, values, kind):
    """As one file, and as a folder of frames."""
    Path(name).mkdir()
    if kind in ("series", "volume"):
        np.save(f"{name}.npy", values)
        for number, frame in enumerate(values):
            np.save(f"{name}/{number}.npy", frame)
        return
    alpha = {"photometric": "rgb", "extrasamples": ["unassalpha"]}
    how = alpha if kind == "picture" else {"extratags": [(42113, "s", 0, "-9999")]}
    for path in (f"{name}.tif", f"{name}/0.tif"):
        tifffile.imwrite(path, values, tile=(16, 16), **how)


@pytest.fixture
def masks(files):
    grey = np.zeros((HEIGHT, WIDTH), "u1")
    grey[12:18, 28:36], grey[36:, 44:] = 255, 20  # alone in its window, 20 would be a label
    tifffile.imwrite("grey.tif", grey, tile=(16, 16))
    dim = np.zeros_like(grey)
    dim[14:24, 10:31] = 100  # which gets a note
    Image.fromarray(dim).save("dim.png")
    Path("list.txt").write_text("16 15\n49 39\n")
    Path("shapes.txt").write_text("0 0.5 0.5 0.2 0.2\n1 0.1 0.1 0.9 0.3 0.4 0.5\n")
    tunnel, moving = np.zeros((2, 4, HEIGHT, WIDTH), bool)
    tunnel[1:3, 15:18] = True
    for number, frame in enumerate(moving[1:]):
        frame[12:17, 10 * number + 12 : 10 * number + 19] = True
    np.save("tunnel.npy", tunnel), np.save("moving.npy", moving)


@pytest.fixture
def run(spc, masks, monkeypatch):
    keywords = set()

    def constant(data, missing, *, estimate, **given):
        same = ("preset", "method", "rho", "texture", "blend", "bayer", "sdr", "rank", "solver")
        if missing.any():
            keywords.add((*(given[name] for name in same), given["time_limit"] is None))
        filled = np.where(missing, data.dtype.type(255), data)
        return Result(filled, Stop.DONE, estimated_rmse=2.0 if estimate else None)

    monkeypatch.setattr("spc_cli.job.solving.inpaint", constant)

    def run(route, kind, options):
        """All that the routes have to agree on."""
        monkeypatch.setattr(sizes, "TILE_SIDE", 16)
        monkeypatch.setattr(sizes, "LEAST_PIXELS", 1 if route == "tiles" else 2**24)
        axes, own = AXES[kind], ".npy" if kind in ("series", "volume") else ".tif"
        source, truth = "input" + own, "truth" + own
        if route == "stream":
            source, truth, axes = "input --sequence", "truth", axes if own == ".npy" else "t" + axes
        saving = f"-o {route}{own} --save-mask {route}_m.npy --save-damaged {route}_d{own}"
        keywords.clear()
        words = f"{source} --axes {axes} {saving} --json -v {options.replace('truth', truth)}"
        outcome = spc(words)
        [record] = outcome.records
        is_held = any("held in memory" in note for note in record["notes"])
        if record["output"]:
            assert (": tiles " in outcome.err or is_held) == (route == "tiles")
        found = {"status": outcome.status, "keywords": set(keywords)}
        found["error"] = (
            record["error"] and re.findall(r"\w+", record["error"].split(": ")[1])[:3]
        )  # its first words
        found["notes"] = {note for note in record["notes"] if not ON_TILING.search(note)}
        if record["output"]:
            load = np.load if own == ".npy" else tifffile.imread
            found |= {key: load(f"{route}{end}{own}") for key, end in (("data", ""), ("0", "_d"))}
            found["mask"] = np.load(f"{route}_m.npy").reshape(found["data"].shape)
            scores = "missing_fraction data_range psnr psnr_missing ssim sdr estimated_psnr_missing"
            found |= {key: record[key] for key in scores.split()}
        return found

    return run


def unlike_in_a_stream(kind, options):
    """The differences that the manual states."""
    if "--missing-ratio" in options:  # each frame loses its own values
        return {"data", "0", "mask", "psnr", "psnr_missing", "ssim", "sdr", "missing_fraction"}
    if "--detect" in options:  # the note counts frames, and the damaged values are not mixed in
        return {"notes", "data", "psnr", "psnr_missing", "ssim", "sdr"}
    return {"ssim"} if kind == "volume" else set()  # the window spans one frame


@pytest.mark.parametrize(
    ("options", "kind"), [(options, kind) for options, kinds in TABLE for kind in kinds.split()]
)
def test_the_routes_agree(run, options, kind):
    save("input", make(kind), kind)
    save("truth", make(kind)[..., ::-1, :, :] if kind == "picture" else make(kind) + 3, kind)
    expected = run("memory", kind, options)
    assert (expected["error"] is None) == (
        "--min-psnr" not in options and "100%,100%" not in options
    )
    for route, unlike in ("tiles", set()), ("stream", unlike_in_a_stream(kind, options)):
        found = run(route, kind, options)
        assert found.keys() == expected.keys(), (route, found["error"])
        for key in expected.keys() - unlike:
            if isinstance(expected[key], float):
                assert found[key] == pytest.approx(expected[key], rel=1e-5), (route, key)
            else:
                np.testing.assert_equal(found[key], expected[key], f"{route}: {key}")


def test_no_option_is_left_out_of_the_table():
    listed = [*(options for options, _ in TABLE), IN_EVERY_RUN, *EXEMPT.values()]
    covered = {word.split("=")[0] for words in listed for word in words.split()}
    options = [option for group in GROUPS.values() for option in group]
    assert [option.opts for option in options if not covered & set(option.opts)] == []
