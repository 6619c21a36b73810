"""Files <-> arrays with their metadata.

    media = read("photo.jpg")
    check_output(media, "out.png")          # before the slow part
    notes = write(media, filled, "out.png")

Errors are `InpaintError`s whose message starts with the name of the file at fault.
`EXTENSIONS`, `OUTPUT_EXTENSIONS`, `split_name`, `atomic_file` and `check_writable` need neither
NumPy nor Pillow; each format's library loads when a file of that format is met.
"""

from spc_cli.media.atomic import atomic_file, check_writable
from spc_cli.media.formats import EXTENSIONS, OUTPUT_EXTENSIONS, split_name
from spc_cli.media.model import Media
from spc_cli.media.reading import read
from spc_cli.media.writing import check_output, default_extension, encode, write
