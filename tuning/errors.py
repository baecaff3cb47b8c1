"""The error for a space or a scenario that cannot be used."""


class TuningError(ValueError):
    """Whoever read the file adds its name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line
