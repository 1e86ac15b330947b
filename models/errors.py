"""The package's error and warning types."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and a remedy."""


class LengthwiseWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it."""
