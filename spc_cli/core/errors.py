"""The errors that bad input raises. Each message is one line: the cause, then the remedy."""


class InpaintError(ValueError):
    """The data, a mask or a file cannot be used.

    Examples
    --------
    >>> try:
    ...     psnr([1, 2], [1, 2, 3])
    ... except InpaintError as error:
    ...     print(error)
    the reference has shape (2,), the estimate (3,)
    """


class OptionError(InpaintError):
    """An option is out of range, or contradicts another.

    Examples
    --------
    >>> try:
    ...     psnr([1, 2], [1, 3], data_range=0)
    ... except OptionError as error:
    ...     print(error)
    the data range is 0; give a positive number
    """


class NoSourceError(OptionError):
    """Neither an option nor the data says what is missing."""
