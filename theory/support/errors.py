"""The two ways in which a request can fail."""


class InputError(ValueError):
    """The request is malformed, or lies outside the range where the method holds."""


class ComputationError(RuntimeError):
    """The request is valid, but no trustworthy answer could be computed or stored."""


def quoted(value: object) -> str:
    """A user's value, short and on one line, for an error message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
