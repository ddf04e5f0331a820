"""How long work tells of itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Progress:
    """Silent. The command line overrides both methods to write to the terminal."""

    @contextmanager
    def task(self, description: str, total: float) -> Iterator[Callable[[float], None]]:
        """Surround a piece of work; the function that it gives is called with each amount done."""
        yield lambda amount: None

    def note(self, message: str) -> None:
        """Something that the user should know now, such as that another process holds the store."""
