"""The fit of one field, by itself or given others.

Field k is its own components, plus a multiple of each component of the fields before it:

    Z_k = Σ_c link_kc · U_c + (its own U_c),  with all U_c independent.

That is a linear model of coregionalisation whose matrices have rank one. With all links at zero
it is the field's model alone, so another field can add to it but cannot impose its scales.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..covariance import Component
from ..model import Draft
from ..solvers import VecchiaBlock
from ..space import neighbour_tree
from ..support import Array, Monitor
from ..variables import Fields, Variables
from .blocks import blocks_for
from .bounds import warn_of_bounds
from .likelihood import RestrictedLikelihood, Score, Statistics
from .outliers import blocks_without, gross_errors
from .sample import Sample
from .scoring import minimise
from .search import Effort, Fitted, Search

# The prior standard deviation of a link, with each field in units of its own spread.
_LINK = 2.0
# A block is given about this many sites of the other fields, and at most so many for each of its own.
_GIVEN_SITES, _MOST_NEIGHBOURS = 300, 8
# The deviance that is not worth another round of the search.
_ENOUGH = 1.0


@dataclass(frozen=True)
class FieldFit:
    """What was found of one field. Its statistics are in units of its own spread."""

    alone: Fitted
    sites: Array  # in the sample of all fields
    blocks: list[VecchiaBlock]  # of those sites
    left_out: Array  # those of them that are gross errors, as far as this field alone shows
    cautions: tuple[str, ...]
    own: Statistics
    # By the number of another field, a factor on each of that field's own components.
    links: Mapping[int, Array] = field(default_factory=dict)


def fit_alone(
    sample: Sample, index: int, draft: Draft, effort: Effort, monitor: Monitor
) -> FieldFit:
    """Fit one of several fields as a map of it alone would, under the draft's transform."""
    own, given = sample.of_class(index), draft.given.of_class(index)
    draft = Draft(replace(draft.model, variables=Variables()), given, {}, not given.is_textbook)
    search = Search(own, draft, monitor)
    best = search.best(effort)
    sites = np.flatnonzero(sample.classes == index)
    blocks = blocks_for(own, best.statistics, monitor)
    return FieldFit(
        best,
        sites,
        [VecchiaBlock(sites[block.sites], block.given) for block in blocks],
        sites[search.left_out],
        warn_of_bounds(best.candidate, best.guess, monitor),
        best.statistics,
    )


def joined(fits: Mapping[int, FieldFit], spreads: Array) -> Statistics:
    """Return the statistics of the fields together, in the unit of their common sample."""
    components, noises = [], np.zeros(len(spreads))
    for index, fit in fits.items():
        noises[index] = fit.own.noises[0] * spreads[index]
        for number, part in enumerate(fit.own.components):
            factors = np.eye(len(spreads))[index]
            for other, linked in fits.items():
                if index in linked.links:
                    factors[other] = linked.links[index][number]
            components.append(_shared(part, part.signal * factors * spreads))
    return Statistics(tuple(components), tuple(noises.tolist()))


def _shared(part: Component, loadings: Array) -> Component:
    """Return the component with a signal for each field. A negative loading opposes the others."""
    correlations = np.sign(np.outer(loadings, loadings)) + 0.0
    np.fill_diagonal(correlations, 1)
    first, *others = map(float, np.abs(loadings))
    coupling = {"correlations": tuple(map(tuple, correlations.tolist()))}
    return replace(part, signal=first, other_signals=tuple(others), coupling=coupling)


def fit_linked(
    sample: Sample, index: int, fit: FieldFit, earlier: Mapping[int, FieldFit], monitor: Monitor
) -> FieldFit:
    """Fit a field given the earlier ones, whose statistics stay. Links that do not pay are left out."""
    candidate, count = fit.alone.candidate, len(fit.alone.candidate.limits)
    # The kernel measures signals against that of the first field, so this one takes that place.
    order = [index, *earlier]
    blocks = _blocks_given_others(sample, fit, earlier)
    sample_in_order = _in_order(sample, order)
    likelihood = RestrictedLikelihood(sample_in_order, blocks, False, monitor)
    spreads = sample.spreads[order]
    ends = np.cumsum([len(each.own.components) for each in earlier.values()])
    fixed = {
        order.index(other): replace(each, links={order.index(k): v for k, v in each.links.items()})
        for other, each in earlier.items()
    }

    # The vector holds the statistics of the fit alone, the logarithm of a factor, and the links.
    def own(vector: Array) -> Statistics:
        return candidate.statistics(candidate.decode(vector[:count])).times(np.exp(vector[count]))

    def links(vector: Array, numbers: Sequence[int]) -> dict[int, Array]:
        return dict(zip(numbers, np.split(vector[count + 1 :], ends[:-1])))

    def together(vector: Array) -> Statistics:
        trial = replace(fit, own=own(vector), links=links(vector, list(fixed)))
        return joined({**fixed, 0: trial}, spreads)

    def scores(vectors: Sequence[Array]) -> list[Score]:
        found = likelihood(list(map(together, vectors)))
        return [score.with_prior(priors(vector)) for score, vector in zip(found, vectors)]

    def priors(vector: Array) -> Array:
        shape = candidate.prior_scores(candidate.decode(vector[:count]), np.exp(vector[count]))
        return np.append(shape, vector[count + 1 :] / _LINK)

    scale = np.log(fit.alone.score.scale)
    unlinked = np.concatenate([candidate.encode(fit.alone.guess), [scale], np.zeros(ends[-1])])
    # A fit with a given noise has its signal among its statistics, and needs no factor.
    factor_bounds = (scale, scale) if "signal" in candidate.limits else (scale - 7, scale + 2)
    bounds = np.vstack([candidate.bounds().reshape(-1, 2), factor_bounds, [(-50, 50)] * ends[-1]])
    vector, after = minimise(scores, [unlinked], bounds, _ENOUGH)
    if len(fit.left_out):
        # A hot spot that the other fields show too is no error, and says much of the links.
        wrong = _still_gross(sample_in_order, together(vector), blocks, monitor)
        blocks = blocks_without(blocks, np.intersect1d(wrong, fit.left_out))
        likelihood = RestrictedLikelihood(sample_in_order, blocks, False, monitor)
        vector, after = minimise(scores, [vector, unlinked], bounds, _ENOUGH)
    (before,) = scores([unlinked])
    # Schwarz's penalty for one related field, and Akaike's for looking at the others.
    penalty = np.log(likelihood.count) + 2 * (ends[-1] - 1)
    if not before.deviance - after.deviance > penalty:
        return fit
    return replace(fit, own=own(vector), links=links(vector, list(earlier)), cautions=())


def _still_gross(
    sample: Sample, statistics: Statistics, blocks: list[VecchiaBlock], monitor: Monitor
) -> Array:
    """Return the gross errors in the blocks, whose fields are the only ones with statistics."""
    used = np.unique(np.concatenate([block.sites for block in blocks]))
    blocks = [VecchiaBlock(np.searchsorted(used, block.sites), block.given) for block in blocks]
    return used[gross_errors(sample.take(used), statistics, blocks, monitor)]


def _blocks_given_others(
    sample: Sample, fit: FieldFit, earlier: Mapping[int, FieldFit]
) -> list[VecchiaBlock]:
    """Return the field's own blocks, each also given the nearest sites of the earlier fields."""
    kernel = fit.alone.candidate.sample.domain.kernel(fit.own.components)
    positions = kernel.scaled(sample.operator.centres()[:, : -len(sample.spreads)])
    trees = [(each.sites, neighbour_tree(positions[each.sites])) for each in earlier.values()]
    blocks = []
    for block in fit.blocks:
        count = int(np.clip(_GIVEN_SITES / len(trees) / len(block.sites), 1, _MOST_NEIGHBOURS))
        nearest = [
            sites[np.unique(tree.query(positions[block.sites], min(count, len(sites)))[1])]
            for sites, tree in trees
        ]
        given = np.concatenate(nearest)
        blocks.append(VecchiaBlock(np.append(given, block.sites), len(given) + block.given))
    return blocks


def _in_order(sample: Sample, order: list[int]) -> Sample:
    """Return the sample with its fields numbered anew, and with the trend of the first alone.

    The sites of fields that are not in `order` stay, but no block may use them.
    """
    columns, points = sample.domain.columns, sample.operator.points
    count, names = len(columns.quantities), [columns.quantities[each] for each in order]
    points = np.column_stack([points[:, :-count], columns.weights(points)[:, order]])
    numbers = np.zeros(count, dtype=int)
    numbers[order] = np.arange(len(order))
    is_first = sample.classes == order[0]
    return replace(
        sample,
        domain=sample.domain.of_one_field().with_variables(Fields.named(names)),
        operator=replace(sample.operator, points=points),
        # The others' values are detrended already, and this field's terms take up what is left.
        design=sample.design[:, sample.design[is_first].any(axis=0)],
        classes=numbers[sample.classes],
        # Rows repeated in the other fields say nothing of this one.
        repeats=np.where(is_first, sample.repeats, 1.0),
    )
