"""The errors this package raises."""


class MaxKCutError(ValueError):
    """Bad input. The message says what was expected, what arrived and what to do."""


class TooLargeError(MaxKCutError):
    """Work that cannot fit in memory, refused before anything was allocated."""
