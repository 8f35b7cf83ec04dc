"""The one exception that users meet."""


class InputError(ValueError):
    """A refusal. Its text names the cause and the cure."""
