"""The blocks of tags that several formats embed: TIFF directories, EXIF, XMP and IPTC."""
