"""Progress bars and aligned tables."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from time import monotonic
from typing import Any

from ..progress import Progress

PATIENCE = 0.2
"""Seconds of work before a bar appears, so that quick commands neither flicker nor load Rich."""


class TerminalProgress(Progress):
    """Notes always go to stderr; bars only if it is a terminal."""

    def __init__(self) -> None:
        self._started = monotonic()

    def note(self, message: str) -> None:
        print(f"postwick: {message}", file=sys.stderr)

    @contextmanager
    def task(self, description: str, total: float) -> Iterator[Callable[[float], None]]:
        bar, done = None, 0.0

        def advance(amount: float) -> None:
            nonlocal bar, done
            done += amount
            if (
                bar is None
                and done < total
                and monotonic() - self._started > PATIENCE
                and sys.stderr.isatty()
            ):
                from rich import console, progress

                bar = progress.Progress(
                    console=console.Console(stderr=True), transient=True, redirect_stdout=False
                )
                bar.add_task(description, total=total, completed=int(done))
                bar.start()
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)

        try:
            advance(0)
            yield advance
        finally:
            if bar is not None:
                bar.stop()


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], right: bool = False) -> None:
    """Columns as wide as the first thousand rows need, so that the rest can stream. Numbers go right."""
    rows = iter(rows)
    first = list(islice(rows, 1000))
    widths = [max(len(_cell(row[i])) for row in (header, *first)) for i in range(len(header))]
    numeric = [right or any(isinstance(row[i], int | float) for row in first) for i in range(len(header))]
    for row in chain([header, ["-" * width for width in widths]], first, rows):
        cells = zip(map(_cell, row), widths, numeric, strict=True)
        print(
            "  ".join(
                text.rjust(width) if side else text.ljust(width) for text, width, side in cells
            ).rstrip()
        )


def _cell(value: Any) -> str:
    text = "" if value is None else value.hex() if isinstance(value, bytes) else str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2))


def counted(terms: int, folded: int) -> str:
    return f"{terms:,}" + (f" (+{folded:,})" if folded else "")
