"""The one exception that callers need to know."""


class MrvError(Exception):
    """Something stopped the work. The message says what, and how to correct it."""
