"""The errors that bad input raises. Each message is one line: the cause, then the remedy."""


class InpaintError(ValueError):
    """The data, a mask or a file cannot be used."""


class OptionError(InpaintError):
    """An option is out of range, or contradicts another."""
