"""The one error that means "the input is at fault"."""


class InputError(ValueError):
    """Input that gives no trustworthy answer. The message names the place and the cause."""
