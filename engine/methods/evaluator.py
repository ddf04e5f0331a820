"""Doing a batch of work on a set of integrals, in this process or in another."""

import threading
from collections.abc import Hashable, Sequence
from typing import Any, Protocol

from ..integrals.active import Loaded
from ..parallel.cores import single_threaded_blas
from .inputs import tensors_for


class Batch(Protocol):
    def run(self, evaluator: "Evaluator") -> Any: ...


class Evaluator:
    """Tensors that can be sent to another process, and shared by that process's threads."""

    def __init__(self, integrals: Loaded, names: Sequence[str], memory: int, cyclic: bool = False) -> None:
        self._arguments = integrals, names, memory, cyclic
        self.tensors = tensors_for(*self._arguments)
        self.kept: dict[Hashable, Any] = {}
        """What one batch leaves for the next."""
        self._turn = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, self._arguments

    def __enter__(self) -> "Evaluator":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def clear(self) -> None:
        self.kept.clear()
        self.tensors.cache.clear()

    def release(self) -> None:
        """Let go of what the last batches left. The vertices stay until their room is needed."""
        self.kept.clear()
        self.tensors.cache.begin_phase()

    def sum(self, batch: Batch) -> Any:
        with self._turn, single_threaded_blas():
            return batch.run(self)
