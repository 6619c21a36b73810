import base64
import io
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

from spc_cli.core.errors import InpaintError
from spc_cli.masks import MaskOptions
from spc_cli.masks.files import marks_of_file
from spc_cli.media import Media

IMAGE = Media(np.zeros((64, 96), np.uint8), "yx", 255.0, name="set/a.png")
WIDE = Media(np.zeros((64, 1200), np.uint8), "yx")
BOX = np.zeros((64, 96), bool)
BOX[24:40, 36:62] = True
SQUARE = [[36, 24], [61, 24], [61, 39], [36, 39]]  # its corner pixels
OUTLINE = [36, 24, 62, 24, 62, 40, 36, 40]
TESSERACT = "level page_num block_num par_num line_num word_num left top width height conf text"


def marked(content, media=IMAGE, window=np.s_[:, :], notes=None, **options):
    content = json.dumps(content) if isinstance(content, dict) else content
    content = content.encode() if isinstance(content, str) else content
    notes = [] if notes is None else notes
    return marks_of_file(media, MaskOptions(mask=content, **options), notes)(window)


def labelme(*shapes, **stated):
    shapes = [
        {"label": "logo", "shape_type": kind, "points": points, **dict(more)}
        for kind, points, *more in shapes
    ]
    return {"shapes": shapes, "imageWidth": 96, "imageHeight": 64, **stated}


def coco(*annotations, names=("a.png",)):
    return {
        "images": [
            {"id": n, "file_name": name, "width": 96, "height": 64} for n, name in enumerate(names)
        ],
        "categories": [{"id": 1, "name": "logo"}, {"id": 2, "name": "Traffic light"}],
        "annotations": [{"image_id": 0, "category_id": 1, **each} for each in annotations],
    }


def run_lengths(mask):
    changes = np.flatnonzero(np.diff(mask.T.ravel(), prepend=False))
    return np.diff([0, *changes, mask.size]).tolist()


def png(mask):
    buffer = io.BytesIO()
    Image.fromarray(mask.astype(np.uint8)).save(buffer, "PNG")
    return base64.b64encode(buffer.getvalue()).decode()


SAME_BOX = {
    "sizes": "x,y,width,height\n36,24,26,16\n",
    "corners, reordered": "YMAX;Xmax;note;ymin;xMin\r\n40;62;a, b;24;36\r\n;;;;\r\n",
    "decimal commas": "Boxes\n\nleft;top;width;height\n36,2;24,5;25,5;15,25\n",
    "numpy": "# x y w h\n3.6e+01  2.4e+01\t2.6e+01 1.6e+01\n",
    "R": '"x1" "y1" "x2" "y2"\n"1" 36 24 62 40\n',
    "pandas": ",xcenter,ycenter,width,height,confidence,class,name\n0,49.0,32.0,26,16,0.9,0,tv\n",
    "ImageJ": " \tX\tY\tBX\tBY\tWidth\tHeight\n1\t49\t32\t36\t24\t26\t16\n",
    "units": "bbox_x (px),bbox_y (px),bbox_width (px),bbox_height (px)\n36,24,26,16\n",
    "many pictures": "filename,width,height,class,xmin,ymin,xmax,ymax\n"
    "b.png,10,10,cat,0,0,5,5\na.png,96,64,dog,36,24,62,40\n",
    "total": "label,x,y,w,h\na,36,24,13,16\nb,49,24,13,16\nTotal,85,48,26,32\n",
    "a receipt": "label,x,y,w,h\ndate,36,24,13,16\ntotal,49,24,13,16\n",
    "fractions": "XMin,XMax,YMin,YMax\n0.375,0.645833,0.375,0.625\n",
    "Tesseract": (
        f"{TESSERACT}\n1 1 0 0 0 0 0 0 96 64 -1 \n4 1 1 1 1 0 30 20 40 30 -1 \n"
        '5 1 1 1 1 1 36 24 13 16 96.5 "No\n5 1 1 1 1 2 49 24 13 16 91 #1"\n'
        "5 1 1 1 1 3 0 0 96 9 95 \n"
    ).replace(" ", "\t"),
    "YOLO": "0 0.510417 0.5 0.270833 0.25\n",
    "YOLO, confidence": "3 0.510417 0.5 0.270833 0.25 0.87\r\n",
    "YOLO, tracked": "3 0.510417 0.5 0.270833 0.25 0.87 12\n",
    "YOLO, decimal commas": "3 0,510417 0,5 0,270833 0,25\n",
    "YOLO polygon": "0 .375 .375 .635416 .375 .635416 .609375 .375 .609375\n",
    "YOLO polygon, confidence": "0 .375 .375 .64 .375 .64 .62 .375 .62 .5\n",
    "YOLO pose": "0 .510417 .5 .270833 .25 .4 .4 2 0 0 0 .6 .55 1\n",
    "YOLO pose, predicted": "0 .510417 .5 .270833 .25 .5 .4 .9 .4 .5 .8 .6 .6 .2 0 0 .1 .7 3\n",
    "YOLO pose, x and y": "0 .510417 .5 .270833 .25 .4 .4 .6 .4 .6 .6 .4 .6\n",
    "YOLO pose, unmarked points": "0 .510417 .5 .270833 .25 -1 -1 -1 -1 -1 -1 -1 -1 -1 -1\n",
    "names without extensions": "ImageID,x,y,w,h\nb,0,0,5,5\na,36,24,26,16\na.v2,0,0,5,5\n",
    "names under any heading": "source,x,y,w,h\nb.jpg,0,0,5,5\na.jpg,36,24,26,16\n",
    "one numbered picture": "image_id,x,y,w,h\n7,36,24,26,16\n",
    "LabelMe rectangle": labelme(("rectangle", SQUARE[::2])),
    "LabelMe polygon": labelme(("polygon", SQUARE)),
    "LabelMe, drawn backwards": labelme(("rectangle", [[61.5, 24.2], [36.9, 39.1]])),
    "LabelMe mask": labelme(
        ("mask", [[29.7, 19.7], [68.7, 48.7]], ("mask", png(BOX[20:50, 30:70])))
    ),
    "COCO polygon": coco({"segmentation": [OUTLINE], "bbox": [0, 0, 9, 9]}),
    "COCO box": coco({"segmentation": [], "bbox": [36, 24, 26, 16]}),
    "COCO from CVAT": coco({"bbox": [41, 19, 16, 26], "attributes": {"rotation": 90}}),
    "COCO runs": coco({"segmentation": {"size": [64, 96], "counts": run_lengths(BOX)}}),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("form", SAME_BOX)
def test_one_box_in_many_forms(form, encoding):
    content = SAME_BOX[form]
    text = content if isinstance(content, str) else json.dumps(content, indent=1)
    assert np.array_equal(marked(text.encode(encoding)), BOX)


def test_run_lengths_of_both_kinds():
    mask = np.zeros((64, 96), bool)
    mask[:3, 0] = mask[50:, 2] = mask[:, 3:6] = mask[:7, 6] = mask[9:11, 8] = mask[60:, 95] = True
    for counts in (run_lengths(mask), "03_5b6cN]I_[52"):  # the text is as pycocotools encodes it
        assert np.array_equal(marked(coco({"segmentation": {"counts": counts}})), mask)


@pytest.mark.parametrize("seed", range(20))
def test_a_polygon_covers_what_it_overlaps_in_any_window(seed):
    points = np.random.default_rng(seed).integers(-80, 1600, (3 + seed % 5, 2)) / 16
    document = coco({"segmentation": [points.ravel().tolist()]})
    fine = Image.new("1", (96 * 16, 64 * 16))
    ImageDraw.Draw(fine).polygon((points * 16 - 0.5).ravel().tolist(), fill=1)
    coverage, found = np.reshape(fine, (64, 16, 96, 16)).mean((1, 3)), marked(document)
    assert found[coverage > 0.15].all()
    assert not found[~ndimage.maximum_filter(coverage > 0, 3)].any()
    assert found[coverage == 0].sum() < 0.1 * found.sum()
    assert np.array_equal(marked(document, window=np.s_[13:40, 50:]), found[13:40, 50:])


@pytest.mark.parametrize(
    ("shape", "draw"),
    [
        (("circle", [[40, 30], [52, 46]]), lambda pen: pen.ellipse([20, 10, 60, 50], 1)),
        (("polygon", [[9, 9], [70, 20], [30, 50]]), lambda p: p.polygon([9, 9, 70, 20, 30, 50], 1)),
        (("point", [[40, 30]]), lambda pen: pen.ellipse([35, 25, 45, 35], 1)),
        (("line", [[9, 9], [70, 50]]), lambda pen: pen.line([9, 9, 70, 50], 1, 10)),
        (
            ("linestrip", [[9, 9], [40, 50], [80, 20]]),
            lambda pen: pen.line([9, 9, 40, 50, 80, 20], 1, 10, "curve"),
        ),
    ],
)
def test_labelme_shapes_are_within_a_pixel_of_its_own_drawing(shape, draw):
    draw(ImageDraw.Draw(image := Image.new("1", (96, 64))))
    theirs, ours = np.array(image), marked(labelme(shape))
    assert ndimage.maximum_filter(ours, 3)[theirs].all()
    assert ours[theirs].mean() > 0.98
    assert ndimage.maximum_filter(theirs, 3)[ours].mean() > 0.98


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        (coco({"bbox": [0, 0, 9, 9]}, {"bbox": [36, 24, 26, 16], "category_id": 2}), "2"),
        (
            coco({"bbox": [0, 0, 9, 9]}, {"bbox": [36, 24, 26, 16], "category_id": 2}),
            "traffic light",
        ),
        (labelme(("point", [[5, 5]], ("label", "dust")), ("polygon", SQUARE)), "Logo,7"),
        ("1 0.1 0.1 0.1 0.1\n7.0 0.510417 0.5 0.270833 0.25\n", "7"),
        ("id,class,x,y,w,h\n7,cat,0,0,9,9\n8,dog,36,24,26,16\n", "dog,7"),
    ],
)
def test_labels_are_picked_by_name_or_number(content, labels):
    assert np.array_equal(marked(content, labels=labels), BOX)
    notes = []
    assert not marked(content, labels="horse", notes=notes).any()
    assert "none of the labels horse: it holds" in notes[0]


@pytest.mark.parametrize(
    "names", [("set\\a.png", "other/a.png"), ("A.PNG", "a.jpg"), ("a.jpg", "aa.png")]
)
def test_coco_finds_the_picture_by_the_end_of_its_path(names):
    document = coco({"bbox": [36, 24, 26, 16]}, {"bbox": [0, 0, 9, 9], "image_id": 1}, names=names)
    assert np.array_equal(marked(document), BOX)


@pytest.mark.parametrize(("name", "count"), [("other/a.png", 1), ("./set/a.png", 0), ("a.png", 0)])
def test_a_namesake_in_another_folder_is_named(name, count):
    marked(coco({"bbox": [36, 24, 26, 16]}, names=[name]), notes=(notes := []))
    assert [name in note for note in notes] == [True] * count


ZIGZAG = [[0, -1e6], [9, 1e6]] * 40_000
FAULTY = {
    "SVG .* as a PNG": '<?xml version="1.0"?>\n<svg width="96" height="64"/>',
    "XML is not read": "<annotation><object/></annotation>",
    "of 48x32 but set/a.png is 96x64": labelme(imageWidth=48, imageHeight=32),
    "swapped": labelme(imageWidth=64, imageHeight=96),
    "of 200x100": "file,width,height,xmin,ymin,xmax,ymax\na.png,200,100,1,1,9,9\n",
    "of 9x8": coco({"segmentation": {"size": [8, 9], "counts": [72]}}),
    "does not list set/a.png": coco(names=("b.png", "c.png")),
    "does not list set/a.png, but": "ImageID,x,y,w,h\nb,0,0,5,5\nc,1,1,5,5\n",
    "COCO panoptic.* PNG": coco({"file_name": "a.png", "segments_info": []}),
    "could each be": coco(names=("x/a.png", "y/a.png")),
    "not valid JSON: .* line 1": '{"shapes": [{"label": "a',
    "nested past the limit": '{"shapes":' + "[" * 100_000,
    "neither LabelMe": {"type": "FeatureCollection", "features": []},
    "lacks 'points'": {"shapes": [{}]},
    "wrong type": {"images": 3, "annotations": []},
    "unknown type 'cuboid'": labelme(("cuboid", SQUARE)),
    "too few points": labelme(("polygon", SQUARE[:2])),
    "not a number within": labelme(("polygon", [*SQUARE, [1e300, float("nan")]])),
    "x and y pairs": coco({"segmentation": [[1, 2, 3, 4, 5, 6, 7]]}),
    "do not add up": coco({"segmentation": {"counts": [5, 2**40]}}),
    "annotation 1 do not add": coco({"segmentation": {"counts": "o" * 99}}),
    "not a PNG": labelme(("mask", SQUARE[::2], ("mask", "AAAA"))),
    "1,000,000 vertices": labelme(("linestrip", ZIGZAG * 2)),
    "5,000,000 rows": labelme(("polygon", ZIGZAG)),
    "lacks a heading": "x,y,width\n36,24,26\n",
    "line 3 .* does not fit": "x,y,w,h\n1,2,3,4\n1,2,,4\n",
    "line 2 .* does not fit": "x,y,w,h\n36,5,24,5,26,16\n",
    "may stand for thousands": 'x,y,w,h\n"1,040",2,20.5,4\n',
    "negative size": "xmin,ymin,xmax,ymax\n36,24,26,16\n",
    "cover no pixel": "x,y,w,h\n500000,4000000,30,30\n",
    "line 2 .* not a YOLO box": "0 0.5 0.5 0.1 0.1\n0 49 32 26 16\n",
}


@pytest.mark.parametrize("cause", FAULTY)
def test_a_faulty_file_gets_one_line(cause):
    with pytest.raises(InpaintError, match=f"^the mask: .*{cause}.*$"):
        marked(FAULTY[cause], WIDE if "thousands" in cause else IMAGE)


def test_a_file_past_the_size_limit_is_not_read(tmp_path):
    with (path := tmp_path / "huge.json").open("w") as file:
        file.write('{"shapes": [' + " " * 4000)
        file.truncate(129_000_000)
    with pytest.raises(InpaintError, match="limit of 128 MB"):
        marks_of_file(IMAGE, MaskOptions(mask=path), [])


def test_a_yolo_polygon_in_a_corner_is_no_list_of_pixels():
    assert marked("0 0 0 1 0 1 0.5 0 0.5\n").sum() == 96 * 33
    assert marked("5 1 0.5 0.5 0.5\n6 30 0.5 0.5 0.5\n").sum() == 2


def test_yolo_polygons_are_not_taken_for_poses():
    rng, notes = np.random.default_rng(0), []
    for count in [*range(3, 40)] * 4:
        turns = np.exp(2j * np.pi * (np.arange(count) / count + rng.random()))
        outline = (turns * rng.uniform(0.5, 1, count)).view(float).reshape(-1, 2)
        points = rng.uniform(0.3, 0.7, 2) + rng.uniform(0.05, 0.3, 2) * outline
        marked(" ".join(f"{number:f}" for number in (0, *points.flat)), notes=notes)
    assert not any("the box is marked" in note for note in notes)
    assert len(notes) <= 6  # of 148; each of the four triangles may be a box and one point


@pytest.mark.parametrize("faces", [1, 3])
def test_five_points_of_a_face_never_pass_for_a_polygon_in_silence(faces):
    rng, boxes = np.random.default_rng(0), 0
    features = np.array([(-0.2, -0.1), (0.2, -0.1), (0, 0.08), (-0.15, 0.27), (0.15, 0.27)])
    for _ in range(100):
        sizes = rng.uniform(0.1, 0.5, (faces, 1)) * (1, 1.4)
        rows = [
            [0, *centre, *size, *(centre + size * rng.normal(features, 0.025)).flat]
            for centre, size in zip(rng.uniform(sizes / 2, 1 - sizes / 2), sizes, strict=True)
        ]
        poses, plain = (
            "\n".join(" ".join(f"{number:g}" for number in row[:end]) for row in rows)
            for end in (None, 5)
        )
        boxes += np.array_equal(marked(poses, notes=(notes := [])), marked(plain))
        assert "key points" in notes[0]
    assert boxes >= 95


def test_a_line_that_may_be_a_polygon_or_a_pose_gets_a_note():
    notched = marked("0 .5 .5 .5 .4 .6 .4 .6 .7 .3 .7 .3 .3\n", notes=(notes := []))
    assert [notched[40, 48], notched[22, 44]] == [True, False]
    assert marked("0 .5 .5 .7 .5 .5 .7\n", notes=notes).sum() == pytest.approx(123, rel=0.3)
    assert ["keep only the first five numbers" in note for note in notes] == [True, True]


def test_a_yolo_box_of_track_1_is_no_triangle():
    notes, box = [], "0 0.5 0.5 0.25 0.5"
    np.testing.assert_array_equal(marked(f"{box} 0.9 1\n", notes=notes), marked(box))
    assert marked("0 0.5 0 1 0 0.5 1.0\n", notes=notes).sum() == pytest.approx(96 * 16, rel=0.08)
    assert marked("0 0.5 0 1 0 1 1 0.5 1\n", notes=notes).sum() == 48 * 64
    assert ["a track;" in notes[0], "a vertex;" in notes[1], len(notes)] == [True, True, 2]


@pytest.mark.parametrize(
    ("table", "note"),
    [("cx,cy,w,h,angle\n49,32,26,16,30\n", "angles"), ("image,x,y\nb.png,1,2\n", "any file")],
)
def test_a_column_that_is_not_followed_is_named(table, note):
    marked(table, notes=(notes := []))
    assert note in notes[0]


def test_rows_of_four_numbers_without_headings_get_a_hint():
    notes = []
    assert marked("36,24,26,16\n", notes=notes).sum() == 1
    assert "give it the headings" in notes[0]


def test_a_batch_takes_one_coco_file_or_a_folder_of_labels(spc, files):
    for name in "ab":
        files.picture(f"{name}.png")
    height, width = files.load("a.png").shape[:2]
    document = coco({"bbox": [1, 2, 3, 4], "image_id": 1}, names=("a.png", "b.png"))
    for image in document["images"]:
        image.update(width=width, height=height)
    Path("all.json").write_text(json.dumps(document))
    Path("labels").mkdir()
    Path("labels/a.txt").touch()
    Path("labels/b.json").write_text(json.dumps(document))
    for mask in ("all.json", "labels"):
        records = spc(f"a.png b.png -m {mask} --mask-values logo --rank 1 --json -j 1").records
        assert [round(record["missing_fraction"] * width * height) for record in records] == [0, 12]


def test_frames_take_their_own_shapes_by_name_or_in_order(spc, files):
    document = coco({"bbox": [36, 24, 26, 16], "image_id": 1}, names=("f1.png", "f2.png"))
    Path("all.json").write_text(json.dumps(document))
    for folder in ("frames", "named", "numbered"):
        Path(folder).mkdir()
    Path("named/f2.txt").write_text(SAME_BOX["YOLO"])
    for number in (1, 2, 10):
        Image.fromarray(IMAGE.data).save(f"frames/f{number}.png")
        Path(f"numbered/clip_{number}.txt").write_text(SAME_BOX["YOLO"] if number == 2 else "")
    command = "frames --sequence --preset fast -o out.npy --save-mask m.npy -m"
    for mask in ("all.json", "named", "numbered"):
        assert spc(f"{command} {mask}").status == 0
        assert np.array_equal(np.load("m.npy").squeeze(), [BOX & False, BOX, BOX & False])
    Path("numbered/clip_1.txt").unlink()
    assert "2 numbered files but frames has 3" in spc(f"{command} numbered").err

    Path("numbered/frames_2.txt").write_text(SAME_BOX["YOLO"])  # and none for an empty frame
    Path("named/f2.png").write_bytes(Path("frames/f2.png").read_bytes())
    for mask in ("numbered", "named"):
        assert spc(f"{command} {mask}").status == 0
        assert np.array_equal(np.load("m.npy").squeeze(), [BOX & False, BOX, BOX & False])


def test_a_photograph_beside_its_shapes_is_no_mask(spc, files):
    for path in ("in/a.png", "labels/a.png", "in/b.png", "labels/b.jpg", "in/c.jpg"):
        files.picture(path)
    files.mask("labels/c.png")
    Path("labels/a.txt").write_text(SAME_BOX["YOLO"])
    for name in "bc":
        Path(f"labels/{name}.json").write_text(json.dumps(labelme(imagePath=f"{name}.jpg")))
    records = spc("in -m labels --dry-run --json").records
    assert [Path(record["mask"]).name for record in records] == ["a.txt", "b.json", "c.png"]


def test_an_accent_pairs_however_it_is_spelled(spc, files):
    files.picture("in/cafe\u0301.png")
    Path("labels").mkdir()
    Path("labels/caf\u00e9.txt").write_text(SAME_BOX["YOLO"])
    assert spc("in -m labels --dry-run").status == 0
