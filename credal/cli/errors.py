"""The failure of a command whose input was accepted."""


class CommandFailed(RuntimeError):
    """A notebook or the book's build failed. The message is all that the user needs to see."""
