"""Doing the stages of a run, basis by basis."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from ..algebra.coupled_cluster import METHODS
from ..atoms.basis import Basis
from ..atoms.operators import Observable
from ..defaults import DEFAULT_MEMORY, TRIPLES_MEMORY
from ..diagrams.targets import CORE_ENERGY, ENERGY, MATRIX_ELEMENT
from ..integrals.spherical import SphericalIntegrals
from ..methods.calculation import by_method
from ..methods.coupled_cluster.solved import Solved
from ..methods.perturbation.evaluation import evaluate_in, fill_together
from ..methods.request import Holding, Request, settle
from ..methods.response.parity_mixing import mixed_element
from ..methods.results import Evaluation
from ..parallel.memory import granted_memory
from ..progress import Progress
from ..theorems.theory import Theory
from ..units import parse_bytes, whole
from .cost import announcement, check_amplitudes, seconds
from .schedule import Schedule
from .shares import ProgressShare
from .stages import Outcome, Stage

ENERGY_TOLERANCE, ELEMENT_TOLERANCE, HYPERFINE_TOLERANCE = 1e-5, 1e-6, 1e-7
"""What the solver is asked for. Each leaves about a unit in the last digit that a report prints."""

SPECTRUM_TOLERANCE = 1e-4
"""Of the many states that share a static response, and of the sums that complete them."""

ATTRIBUTES = {ENERGY: "valence_energy", CORE_ENERGY: "core_energy", MATRIX_ELEMENT: "matrix_element"}
"""Where the result of a method has each target."""


class Runner:
    """Of ``request`` it takes only the resources: memory, workers, scheduler and the solver's limits.

    A run that should take under ``patience`` seconds is not announced.
    """

    def __init__(
        self, request: Request, theory: Theory, holding: Holding, progress: Progress, patience: float = 0
    ) -> None:
        self._patience = patience
        self.request, self.theory, self.holding, self.progress = request, theory, holding, progress
        self.memory = _memory(request)
        self.computed = 0
        """How many diagrams' values were not in the store yet."""
        self._integrals: dict[Basis, dict[str | None, SphericalIntegrals]] = defaultdict(dict)

    def run(self, stages: Sequence[Stage], title: str) -> dict[Stage, Outcome]:
        """The stages of one basis follow each other, so that they share its integrals and amplitudes."""
        by_basis = defaultdict(list)
        for stage in stages:
            by_basis[stage.basis].append(stage)
        check_amplitudes(stages, self.memory, str(stages[0].basis.settings.isotope))
        bases, time = Schedule(list(by_basis.values()), self.memory, self.request), sum(map(seconds, stages))
        if time >= self._patience and any(stage.method or stage.orders[-1] > 1 for stage in stages):
            # One of several runs says which it is.
            which = f"{title}: " if self._patience else ""
            self.progress.note(which + announcement(stages, self.memory, bases.at_once))
        found: dict[Stage, Outcome] = {}
        with self.progress.task(title, time) as advance:
            filled = self._fill_on_workers([each for some in by_basis.values() for each in some], advance)

            def in_one_basis(together: Sequence[Stage]) -> None:
                with Solved() as solved:
                    # The methods come last, since their vertices hold the memory until the basis is done.
                    for stage in sorted(together, key=lambda stage: stage.method is not None):
                        tasks = 1 + len(set(stage.subject.states)) if stage.method else 1
                        left = 0 if stage in filled else seconds(stage)
                        share = ProgressShare(self.progress, advance, left, tasks)
                        with share.around(self.holding) as holding:
                            found[stage] = self.outcome(stage, holding, solved)
                self._integrals.pop(together[0].basis, None)

            bases.run(in_one_basis)
        return found

    def _fill_on_workers(self, stages: Sequence[Stage], advance: Callable[[float], None]) -> list[Stage]:
        """The diagrams of all the bases at once, so that no worker waits at the end of a basis.

        Second order alone is not worth sending. Beside higher ones it fills the time of whoever ends first.
        """
        summed = [stage for stage in stages if stage.work and not stage.method and stage.orders[-1] > 1]
        summed.sort(key=lambda stage: (stage.orders[-1] > 2, seconds(stage)), reverse=True)
        has_workers = self.request.workers != 1 or self.request.scheduler
        if not (has_workers and summed and summed[0].orders[-1] > 2):
            return []
        asked = [(settle(request, self.theory), request) for request in map(self._request, summed)]
        share = ProgressShare(self.progress, advance, sum(map(seconds, summed)), 1)
        with share.around(self.holding) as holding:
            self.computed += fill_together(asked, self.theory, holding)
        return summed

    def integrals(self, basis: Basis, observable: Observable | None = None) -> SphericalIntegrals:
        kept, key = self._integrals[basis], observable.fingerprint(basis.field.grid) if observable else None
        if key not in kept:
            kept[key] = basis.integrals(observable)
        return kept[key]

    def outcome(self, stage: Stage, holding: Holding, solved: Solved) -> Outcome:
        """``solved`` keeps the amplitudes of the stage's basis, for the stages that follow."""
        target = stage.subject.target
        if target != MATRIX_ELEMENT and stage.orders == range(1, 2):
            return Outcome(_field_energy(stage))
        request = self._request(stage)
        problem = settle(request, self.theory)
        if observable := stage.subject.observable:
            # The integrals hold the operator already; this is its name in the store.
            request = request._replace(operator=observable.recipe or observable.name)
        if stage.mixing:
            parts = mixed_element(
                problem, self.integrals(stage.basis, stage.mixing), request, holding([]), solved
            )
            return Outcome(sum(parts), parts._asdict())
        if stage.method:
            solution = by_method(problem, request, self.theory, holding, solved)
            value = _field_energy(stage) + getattr(solution, ATTRIBUTES[target])
            return Outcome(value, solution=solution)
        sums = evaluate_in(problem, request, self.theory, holding)
        self.computed += sums.computed
        value = _field_energy(stage) + sum(getattr(sums, ATTRIBUTES[target]).values())
        return Outcome(value, _classes(sums, stage.orders[-1]), sums.forbidden)

    def _request(self, stage: Stage) -> Request:
        orders = stage.orders or range(1, 2)
        valence, bra, *_ = *map(stage.basis.number, stage.subject.states), None, None
        observable = stage.subject.observable
        worth_spreading = stage.method or orders[-1] > 2
        return Request(
            self.integrals(stage.basis, observable),
            orders[-1],
            valence,
            bra,
            target=stage.subject.target,
            memory=self.memory,
            workers=self.request.workers if worth_spreading else 1,
            scheduler=self.request.scheduler if worth_spreading else None,
            lowest=orders[0],
            quiet=True,
            listed=stage.listed,
            where=stage.diagrams.value,
            method=stage.method,
            iterations=self.request.iterations,
            tolerance=_tolerance(stage),
            response=stage.response,
            response_triples=stage.response_triples,
            frequency=stage.frequency,
            static=stage.static,
        )


def _memory(request: Request) -> int:
    """Unless it is given, triples get more: up to half of the job's, shared among the workers."""
    memory = parse_bytes(request.memory)
    if request.memory is DEFAULT_MEMORY and request.method in METHODS and METHODS[request.method].has_triples:
        spare = granted // 2 if (granted := granted_memory()) else TRIPLES_MEMORY
        return max(memory, min(TRIPLES_MEMORY, spare // max(whole(request.workers, "workers"), 1)))
    return memory


def _tolerance(stage: Stage) -> float:
    if stage.static or stage.mixing:
        return SPECTRUM_TOLERANCE
    if stage.rough or not (observable := stage.subject.observable):
        return ENERGY_TOLERANCE
    return HYPERFINE_TOLERANCE if observable.constant else ELEMENT_TOLERANCE


def _field_energy(stage: Stage) -> float:
    """The Dirac-Hartree-Fock energy, where a stage has it: no diagram gives that."""
    subject, field = stage.subject, stage.basis.field
    if subject.target == MATRIX_ELEMENT or not (stage.method or 1 in stage.orders):
        return 0.0
    return field.eps(subject.states[0]) if subject.states else field.energy


def _classes(sums: Evaluation, order: int) -> dict[str, complex]:
    """An order of a matrix element by the classes of its diagrams, with what no diagram of them holds."""
    classes = dict(sums.matrix_element_classes.get(order, {}))
    if classes:
        parts = sums.matrix_element_parts[order]
        if order > 2:
            classes["normalization"] = parts.normalization
        if parts.core:
            classes["core"] = parts.core
    return classes
