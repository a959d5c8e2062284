"""Which observations make the estimate at one place, and how its error goes with that elsewhere."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import closing

import numpy as np

from ..solvers import MOST_GLOBAL_BY_DEFAULT, Solving
from ..space import Places
from ..support import Array, Monitor, lapack
from .error_covariance import ErrorCovariance
from .posterior import Masked, Posterior


class Explanation:
    """The kriging weights behind the estimate at one place, and its error's correlation elsewhere.

    With patches, they are those of the exact analysis of the nearest observations.
    """

    def __init__(self, posterior: Posterior, place: Places, monitor: Monitor) -> None:
        observed, scaled = posterior.observations, posterior.kernel.scaled
        self._count = len(observed)
        self._rows: Array = np.arange(len(observed))
        if posterior.uses_patches:
            offsets = scaled(observed.places.operator.centres()) - scaled(place.operator.points)
            self._rows = np.sort(
                np.argsort(np.square(offsets).sum(axis=1))[:MOST_GLOBAL_BY_DEFAULT]
            )
            monitor.info(
                "The explanation is that of the exact analysis of the "
                f"{len(self._rows):,} nearest observations."
            )
            observed = observed.take(self._rows)
            posterior = Posterior(posterior.model, observed, Solving("global"), monitor.quiet())
        self.posterior, self.place, solver = posterior, place, posterior.solver
        self._errors = errors = ErrorCovariance.at(posterior, place, monitor.quiet())
        simple = lapack.multiply(solver.factor.whitener, errors.explained.copy(), transposed=True)
        self._site_weights = simple + solver.weights[:, 1:] @ errors.trend
        offsets = observed.positions() - posterior.domain.columns.position(place.operator.centres())
        self.nearest = np.array([np.argmin(np.square(offsets).sum(axis=1))])

    def weights_and_terms(self) -> Array:
        """Return each observation's weight, and that times its difference from the first guess.

        Differences are of transformed values, with a stand-in for each that is only a limit. The
        first guess at the place plus all the terms is the transformed estimate.
        """
        equations, extremes = self.posterior.equations, self.posterior.extremes
        sites, kriged = equations.sites, self._site_weights[:, 0]
        added = extremes.added_weights(self.place.operator, kriged) if extremes else 0 * kriged
        shares = sites.shares(equations.noise)[0]
        kriged, added = shares * kriged[sites.of_row], shares * added[sites.of_row]
        terms = equations.units * (kriged * equations.innovations + added * equations.possible)
        found = np.zeros((2, self._count))
        found[:, self._rows] = kriged + added, terms
        return found

    def maps(
        self, blocks: Iterable[Masked], monitor: Monitor
    ) -> Generator[tuple[Array, Array], None, None]:
        """Yield each block's error correlation with the place, and the nearest observation's representer.

        A representer is its prior covariance with the field, in the transformed unit squared (Bennett 1992).
        """
        posterior, errors = self.posterior, self._errors
        kernel, signal = posterior.kernel, posterior.model.signal
        nearest = posterior.observations.places.operator.take(self.nearest)
        spread, trend = (
            np.sqrt(errors.variance()[0]),
            posterior.solver.trend.root @ errors.trend[:, 0],
        )
        at_sites = posterior.problem.operator.covariance(kernel, self.place.operator)
        at_sites += (posterior.problem.design @ trend)[:, None]
        with closing(posterior.scan(blocks, monitor, at_sites)) as results:
            for places, estimate, (weighted,) in results:
                spreads = estimate.plain_error.ravel() / signal
                covariance = self.place.operator.covariance(kernel, places.operator)[0] - weighted
                covariance += posterior.equations.design(places) @ trend
                representer = signal**2 * nearest.covariance(kernel, places.operator)[0]
                yield (
                    np.clip(covariance / np.maximum(spreads * spread, 1e-12), -1, 1),
                    np.where(np.isnan(spreads), np.nan, representer),
                )
