"""With two jobs a PNG mask is decoded beside the input, which nothing but the time may show."""

import warnings
from pathlib import Path

import pytest


@pytest.fixture
def inputs(files):
    files.picture("in.png")
    files.mask("mask.png")


def test_the_bytes_are_those_of_one_job(spc, inputs):
    filters = list(warnings.filters)
    for jobs in "12":
        assert spc(f"in.png -m mask.png -o {jobs}.png --jobs {jobs}").status == 0
    assert Path("1.png").read_bytes() == Path("2.png").read_bytes() != Path("in.png").read_bytes()
    assert warnings.filters == filters


@pytest.mark.parametrize("cut", [["mask.png"], ["in.png"], ["in.png", "mask.png"]])
def test_the_error_is_that_of_one_job(spc, inputs, cut):
    for path in map(Path, cut):
        path.write_bytes(path.read_bytes()[:50])
    one, two = (spc(f"in.png -m mask.png --jobs {jobs}") for jobs in "12")
    assert one == two and one.status
    assert [cut[0] in line for line in two.errors] == [True]
