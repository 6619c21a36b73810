from pathlib import Path

import numpy as np
import pytest

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.masks import MaskOptions
from spc_cli.media import Media
from tests.masks.whole import find_missing

IMAGE = Media(np.zeros((50, 1200), np.uint8), "yx", 255.0, name="a.png")
PIXELS = [[12, 10], [41, 1040]]

SAME_PIXELS = {
    "spaces": "10 12\n1040 41\n",
    "no last newline, repeated": " 10   12\n\n1040 41\n10 12",
    "old Mac": "10\t12\r1040\t41\r",
    "aligned with tabs": "10\t\t12\n1040\t41\n",
    "dcraw": "# col row time\n10 12 1028350000  # since 2002, warm\n1040 41 0\n",
    "comma and space": "10, 12 hot\n1040, 41 dead\n",
    "brackets": "(10, 12),\n(1040, 41)\n",
    "heading": "X,Y\r\n10,12\r\n1040,41\r\n,\r\n",
    "title": "Capteur défectueux\n\nx;y;état\n10;12;chaud\n1040;41;mort\n;;\n",
    "sep line": 'sep=;\n"10";"12"\n"1040";"41"\n',
    "y first": "y,x\n12,10\n41,1040\n",
    "rows first, in a comment": "# row col\n1.2e+01 1.0e+01\n4.1e+01 1.04e+03\n",
    "a sentence is no heading": "# a list of x y pairs\n10 12\n1040 41\n",
    "pandas": ",x,y\n0,10,12\n1,1040,41\n",
    "R": '"x" "y"\n"1" 10 12\n"2" 1040 41\n',
    "ImageJ": " \tArea\tX\tY\n1\t1\t10.000\t12.000\n2\t1\t1040.000\t41.000\n",
    "units": "Level,Pixel X (px),Pixel Y (px)\n7,10,12\n8,1040,41\n",
    "decimal commas": "10,0;12,0\n1040,0;41,0\n",
    "grouped digits": "10;12\n1\N{NO-BREAK SPACE}040;41\n",
    "from column B": ",10,12\n,1040,41\n",
    "one quoted column": '"10 12"\n"1040 41"\n',
    "line break in a cell": 'x,y,remark\n10,12,"was\n3,4"\n1040,41,\n',
    "total": "name,x,y\na,10,12\nb,1040,41\nTotal,1050,53\n",
    "two files joined": "x,y\n10,12\n\ufeffx,y\n1040,41\n",
}


def listed(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return find_missing(IMAGE, MaskOptions(mask=content, **options))


@pytest.mark.parametrize("form", SAME_PIXELS)
def test_one_list_in_many_forms(form):
    assert np.argwhere(listed(SAME_PIXELS[form]).missing).tolist() == PIXELS


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
def test_any_encoding(encoding):
    assert np.argwhere(listed(SAME_PIXELS["title"].encode(encoding)).missing).tolist() == PIXELS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("10 12\n20\n", r"line 2 \('20'\) is not an x and a y"),
        ("1O 12\n20 21\n", "line 1 .* is not an x and a y"),
        ("NaN,12\n20,21\n", "line 1 .* is not an x and a y"),
        ("n/a 12\n20 21\n", "line 1 .* is not an x and a y"),
        ("10,12\n#N/A,21\n", "line 2 .* is not an x and a y"),
        ("x\ty\tlevel\n10\t\t7\n", "line 2 .* is not an x and a y"),
        ("10,,7\n", "line 1 .* is not an x and a y"),
        (",0,1\n0,10,12\n", "line 2 .* under the headings x and y"),
        ("hot,10,12\n", "line 1 .* under the headings x and y"),
        ("# c\n10.5 12\n", "line 2 .* 10.5, which is not a whole pixel"),
        ("1.000;12\n", "1.000, whose mark may stand for thousands"),
        ("-1 3\n", r"line 1 \('-1 3'\) is outside a.png \(1200x50\)"),
        ("1200 3\n", "x runs from 0 to 1199"),
        ("3 60\n", "x comes first"),
        ("person\ncar\n", "line 1 .* is not an x and a y"),
        ("1e999 3\n", "line 1"),
    ],
)
def test_a_faulty_line_is_named(text, cause):
    with pytest.raises(InpaintError, match=cause):
        listed(text)


def test_a_list_takes_the_modifiers_that_have_a_meaning():
    assert listed("10 12", grow=1).missing.sum() == 9
    assert np.argwhere(~listed("10 12", invert=True).missing).tolist() == PIXELS[:1]
    with pytest.raises(OptionError, match="--mask-values"):
        listed("10 12", labels="3")


@pytest.mark.parametrize("name", ["bad.txt", "bad.CSV", ".badpixels"])
def test_the_command_fills_the_listed_pixels(spc, files, name):
    files.picture("a.png")
    Path(name).write_text("3 4\n")
    assert spc(f"a.png -m {name} --rank 1 --save-mask used.png").status == 0
    assert np.argwhere(files.load("used.png")).tolist() == [[4, 3]]


def test_an_empty_list_is_noted(spc, files):
    files.picture("a.png")
    Path("bad.txt").touch()
    assert "bad.txt lists no pixels" in spc("a.png -m bad.txt").err
