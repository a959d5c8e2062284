"""The third of the three steps: naming what is wanted at some places, and answering it."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any, Callable, Union

from ..space import Places, Surroundings
from ..support import InterpolationError, Monitor, require_choice, require_positive
from ..variables import Fields
from .compound import Combination, Compound
from .derivatives import Circulation, derivative
from .estimate import Estimate
from .posterior import Masked, Posterior

# A simple question turns plain places into the rows that stand for one quantity there.
Question = Union[Callable[[Places], Places], Compound]


def question(
    posterior: Posterior, quantity: Any, surroundings: Surroundings, step: float | None = None
) -> Question:
    """Return the question for a quantity of the variables, or a derivative of them.

    None is the first quantity. `step` is the distance over which a derivative takes differences.
    """
    variables = posterior.domain.variables
    if isinstance(quantity, str) and quantity in variables.derived:
        kind: Any = Circulation if variables.quantities else derivative
        return kind(quantity, posterior, surroundings, require_positive("STEP", step))
    if step is not None:
        raise InterpolationError("STEP would have no effect without a derivative. Leave it empty.")
    if isinstance(quantity, Mapping) and isinstance(variables, Fields):
        if not any(quantity.values()):
            raise InterpolationError("COMBINATION is all zeros. Give a weight to some field.")
        for name in quantity:
            require_choice("A field of the combination", name, variables.quantities)
        if not posterior.model.is_plain:
            return Combination(quantity, posterior, surroundings)
    else:
        require_choice("The quantity", quantity, (*variables.quantities, *variables.derived))
    if quantity is None and variables.quantities:
        quantity = variables.quantities[variables.class_of_quantity.index(0)]
    return lambda places: variables.ask(quantity, places, surroundings)


def _parts(asked: Question, places: Places) -> list[Places]:
    return asked.parts(places) if isinstance(asked, Compound) else [asked(places)]


def _combined(asked: Question, parts: Sequence[Places], estimates: Sequence[Estimate]) -> Estimate:
    return asked.combine(parts, estimates) if isinstance(asked, Compound) else estimates[0]


def answer(posterior: Posterior, asked: Question, places: Places, monitor: Monitor) -> Estimate:
    """Return the estimate of what is `asked` at scattered places, in arrays of shape (places,)."""
    parts = _parts(asked, places)
    estimates = [posterior.estimate(parts[0], monitor)]
    estimates += [posterior.estimate(part, monitor.quiet()) for part in parts[1:]]
    return _combined(asked, parts, estimates)


def answers(
    posterior: Posterior,
    questions: Sequence[Question],
    blocks: Iterable[Masked],
    monitor: Monitor,
    on_partial: Callable[[float], None] | None = None,
) -> Generator[Estimate, None, None]:
    """Yield the answer to each question in turn, block by block.

    During slow work, `on_partial` hears how many answers are done, with a fraction.
    """
    waiting: deque[tuple[Question, list[Places]]] = deque()
    # For each part that is sent, how many answers are done when it starts.
    done_before: list[float] = []

    def tasks() -> Iterator[Masked]:
        asked_so_far = 0
        for places, wanted in blocks:
            for asked in questions:
                waiting.append((asked, parts := _parts(asked, places)))
                for index, part in enumerate(parts):
                    done_before.append(asked_so_far + index / len(parts))
                    yield part, wanted
                asked_so_far += 1

    def tell(parts_done: float) -> None:
        if on_partial and int(parts_done) < len(done_before):
            on_partial(done_before[int(parts_done)] + parts_done % 1 / len(waiting[0][1]))

    estimates = []
    with closing(posterior.scan(tasks(), monitor, on_partial=tell)) as results:
        for _, estimate, _ in results:
            estimates.append(estimate)
            if len(estimates) == len(waiting[0][1]):
                yield _combined(*waiting.popleft(), estimates)
                estimates = []
