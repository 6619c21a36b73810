"""Each message names the true cause."""

from pathlib import Path

import av
import pytest
import tifffile

from spc_cli.core.errors import InpaintError
from spc_cli.media import faults, read

MP4, TIFF = b"\0\0\0\x18ftypmp42", b"II*\0\x08\0\0\0"


def message(content):
    with pytest.raises(InpaintError) as caught:
        read(content)
    return str(caught.value)


@pytest.mark.parametrize(
    ("library", "name", "content"), [(av, "open", MP4), (tifffile, "TiffFile", TIFF)]
)
@pytest.mark.parametrize("changed", [lambda: None, lambda *_, **__: None.gone])
def test_a_library_that_has_changed_is_no_damaged_file(
    monkeypatch, library, name, content, changed
):
    monkeypatch.setattr(library, name, changed)
    said = message(content)
    assert "internal error" in said
    assert " at media/" in said
    assert "damaged" not in said


def test_a_type_error_deep_in_a_decoder_comes_from_the_file(monkeypatch):
    monkeypatch.setattr(av, "open", lambda *_, **__: (lambda tag: tag + 1)(None))
    assert "damaged" in message(MP4)


def test_any_error_without_memory_to_spare_is_put_down_to_that(monkeypatch):
    assert "damaged" in message(MP4)
    monkeypatch.setattr(faults, "_SPARE_BYTES", 2**62)
    assert "not enough memory" in message(MP4)


@pytest.mark.parametrize(
    ("head", "name"),
    [
        (b"\0\0\0\x18ftypcrx \0\0\0\1crx isom", "camera raw"),
        (b"IIU\0\x18\0\0\0", "camera raw"),
        (b"IIRO\x08\0\0\0", "camera raw"),
        (b"FUJIFILMCCD-RAW 0201", "camera raw"),
        (b"%PDF-1.7\n", "a PDF; extract"),
        (b"\0\0\0\x0cJXL \r\n", "JPEG XL"),
    ],
)
def test_a_kind_that_is_not_read_is_named(spc, files, head, name):
    files.picture("a.png")
    Path("file.bin").write_bytes(head + b" " * 4000)
    for words in ("file.bin --box 0,0,2,2", "a.png -m file.bin"):
        assert name in spc(f"{words} -o o.png").errors[0]
