"""The failure of a command whose input was accepted."""


class CommandFailed(RuntimeError):
    """A notebook or the book's build failed. The message is all that the user needs to see."""


class CellFailed(CommandFailed):
    """A cell raised the exception whose class is called ``name``, with the text ``message``."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(name, message)
        self.name, self.message = name, message

    def __str__(self) -> str:
        return f"{self.name}: {self.message}"
