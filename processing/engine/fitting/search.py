"""Choosing the covariance that the observations support best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..covariance import FAMILIES, Exponential, Gaussian, Matern32, Matern52, Spherical
from ..model import Draft, Origin
from ..solvers import MOST_GLOBAL_BY_DEFAULT, VecchiaBlock, one_block
from ..space import Line
from ..support import Array, InterpolationError, Monitor, serial_blas, wording
from .blend import blend_of
from .blocks import blocks_for
from .bounds import warn_of_bounds
from .candidates import Candidate, Guess, first_candidate, roughest_family, scale_is_free
from .likelihood import RestrictedLikelihood, Score, Statistics
from .outliers import blocks_without, gross_errors
from .sample import Sample
from .scoring import minimise

# Fewer sites cannot show an anisotropy or a second scale.
_LEAST_FOR_RICHER = 40
# Under priors, fewer will do.
_LEAST_FOR_BLEND = 12
# Up to this many sites, the winner is refined on the exact likelihood.
_EXACT_LIMIT = 1000
# The families that are tried unasked: the deviance that each must gain on the exponential, and the
# one that must have done well first. Too rough a covariance costs a map little; too smooth a one
# makes it overshoot, with errors that are too small.
_AUTOMATIC = {
    Spherical.key: (8, Exponential.key),
    Matern32.key: (4, Exponential.key),
    Matern52.key: (5, Matern32.key),
    Gaussian.key: (6, Matern52.key),
}
# How far behind the best, in deviance, a form may be and still be built on.
_BEHIND_FOR_SMOOTHER, _BEHIND_FOR_ANISOTROPY, _BEHIND_FOR_TWO_SCALES = 20, 25, 5


@dataclass(frozen=True)
class Fitted:
    candidate: Candidate
    guess: Guess
    score: Score
    priors: tuple[str, ...] = ()  # the statistics that had one

    @property
    def statistics(self) -> Statistics:
        """The statistics, in the sample's unit."""
        return self.candidate.statistics(self.guess).times(self.score.scale)

    def half_distance(self, index: int = 0) -> float:
        """Return the distance at which a component's correlation falls to a half."""
        length = self.guess.get(("length", "length2")[index], 1.0)
        return length * self.candidate.family(index).half_distance


class Effort(IntEnum):
    SIMPLEST = 0  # one isotropic scale of the roughest family
    FAMILIES = 1  # one isotropic scale of the best family
    FULL = 2


def best_statistics(
    sample: Sample, draft: Draft, effort: Effort, monitor: Monitor
) -> tuple[Statistics, Origin]:
    """Return the statistics in the field's unit, and how they were found."""
    with serial_blas():
        search = Search(sample, draft, monitor)
        base = search.simplest()
        monitor.progress(0.15)
        simple = search.families(base, monitor.stage(0.15, 0.45)) if effort else [base]
        best = simple[0]
        if effort == Effort.FULL and search.blends:
            best = search.blended(best)
        elif effort == Effort.FULL:
            best = search.polished(search.richest(simple, monitor.stage(0.45, 0.9)))
    cautions = warn_of_bounds(best.candidate, best.guess, monitor)
    origin = replace(draft.model.origin, cautions=cautions, priors=best.priors)
    return best.statistics.times(sample.unit), origin


class Search:
    def __init__(self, sample: Sample, draft: Draft, monitor: Monitor) -> None:
        self.sample, self.draft, self.given, self.monitor = sample, draft, draft.given, monitor
        self.left_out: Array = np.zeros(0, dtype=int)
        self._use(blocks_for(sample, None, monitor))
        self._dispersion = 1.0
        has_area = sample.locations >= _LEAST_FOR_BLEND and not isinstance(
            sample.domain.geometry, Line
        )
        self.blends = draft.is_automatic and has_area and not self.given.derivatives

    def _use(self, blocks: list[VecchiaBlock]) -> None:
        self.blocks = blocks_without(blocks, self.left_out)
        free_scale = scale_is_free(self.sample, self.draft)
        self.likelihood = RestrictedLikelihood(self.sample, self.blocks, free_scale, self.monitor)

    def _optimise(
        self,
        candidate: Candidate,
        guesses: Sequence[Guess],
        enough: float | None = None,
        wary: bool = False,
    ) -> Fitted:
        def scores(vectors: Sequence[Array]) -> list[Score]:
            trials = [candidate.statistics(candidate.decode(each)) for each in vectors]
            found = self.likelihood(trials)
            found = [
                s.with_prior(candidate.prior_scores(candidate.decode(v)))
                for s, v in zip(found, vectors)
            ]
            if not wary:
                return found
            # A weak prior. Without it the noise often falls to zero where the data cannot tell,
            # and the error map then claims certainty at every site.
            return [
                replace(
                    s,
                    deviance=s.deviance - sum(np.log(each * s.scale) for each in t.noises if each),
                )
                for s, t in zip(found, trials)
            ]

        starts = [candidate.encode(guess) for guess in guesses]
        enough = enough or max(0.05, self.likelihood.count / 3000)
        vector, score = minimise(scores, starts, candidate.bounds(), enough)
        priors = ("noise",) if wary else candidate.priors
        return Fitted(candidate, candidate.decode(vector), score, priors)

    def first(self) -> Fitted:
        """Return the fit of the simplest form."""
        candidate = first_candidate(self.sample, self.draft)
        fitted = self._optimise(candidate, candidate.first_guesses())
        if not np.isfinite(fitted.score.deviance):
            raise InterpolationError(
                "No covariance fits these observations. Give a NOISE above zero."
            )
        return fitted

    def simplest(self) -> Fitted:
        """Return the fit of the simplest form, without gross errors."""
        base = self.first()
        return self.without_gross_errors(
            self.regrouped(base) if self.sample.domain.columns.axes else base
        )

    def regrouped(self, fitted: Fitted) -> Fitted:
        """Fit again, with blocks of the sites that are neighbours by the scales just found."""
        self._use(blocks_for(self.sample, fitted.statistics, self.monitor))
        return self._optimise(fitted.candidate, [fitted.guess])

    def without_gross_errors(self, fitted: Fitted) -> Fitted:
        for _ in range(2):
            # With the noise given, a gross error can shrink a scale until it has no neighbours.
            restored = {
                name: scale.guesses[0]
                for name, scale in fitted.candidate.scales.items()
                if fitted.guess[name] < min(scale.guesses) and not self.sample.open_classes
            }
            judged = replace(fitted, guess={**fitted.guess, **restored})
            found = gross_errors(self.sample, judged.statistics, self.blocks, self.monitor)
            kept = np.delete(self.sample.values, np.union1d(self.left_out, found))
            if len(found) == 0 or np.ptp(kept) < 1e-9:
                break
            self.left_out = np.union1d(self.left_out, found)
            self._use(blocks_for(self.sample, None, self.monitor) if restored else self.blocks)
            fitted = self.regrouped(self.first()) if restored else self.first()
        if len(self.left_out):
            self.monitor.info(
                f"The fit ignores {wording.counted(len(self.left_out), 'site')} far out of line."
            )
        return fitted

    def _cost(self, fitted: Fitted) -> float:
        """Return Schwarz's (1978) criterion, discounted because long tails make it overconfident."""
        candidate = fitted.candidate
        doubt, _ = _AUTOMATIC.get(candidate.families[0], (0, None))
        doubt += len(candidate.limits) * np.log(self.likelihood.count)
        return float(fitted.score.deviance / self._dispersion / self.sample.redundancy + doubt)

    def families(self, base: Fitted, monitor: Monitor) -> list[Fitted]:
        """Return the best family, and the roughest."""
        standard = np.square(base.score.residuals / base.score.spreads)
        self._dispersion = max(1.0, float(np.var(standard) / np.mean(standard) ** 2 / 2))
        if self.given.family:
            return [base]
        tried = {base.candidate.families[0]: base}
        # Each smoother family is tried only if the one before it was not far worse.
        for family, (_, before) in _AUTOMATIC.items():
            monitor.progress(len(tried) / (len(_AUTOMATIC) + 1))
            # A compact family's far weights do not fade, which suits patches badly.
            is_large = len(self.sample) > MOST_GLOBAL_BY_DEFAULT or self.sample.domain.columns.names
            if before not in tried or (FAMILIES[family].is_compact and (is_large or self.blends)):
                continue
            if (
                self._cost(tried[before])
                < min(map(self._cost, tried.values())) + _BEHIND_FOR_SMOOTHER
            ):
                candidate = replace(base.candidate, families=(family,))
                guesses = [{**base.guess, **each} for each in self._lengths(candidate)]
                if "noise" in base.guess:
                    guesses = [{**each, "noise": 0.3} for each in guesses]
                tried[family] = self._optimise(candidate, guesses)
        best = min(tried.values(), key=self._cost)
        return [base] if best is base else [best, base]

    @staticmethod
    def _lengths(candidate: Candidate) -> list[Guess]:
        lengths = sorted({each["length"] for each in candidate.first_guesses() if "length" in each})
        return [{"length": each} for each in lengths] or [{}]

    def richest(self, simple: list[Fitted], monitor: Monitor) -> Fitted:
        """Add anisotropy, a second scale or both, where the data earn them."""
        given, best = self.given, simple[0]
        is_given = given.family or given.length or given.is_anisotropic
        if is_given or self.likelihood.count < _LEAST_FOR_RICHER:
            return best
        close = [e for e in simple if self._cost(e) < self._cost(best) + _BEHIND_FOR_ANISOTROPY]
        if self.sample.locations >= _LEAST_FOR_RICHER:
            best = min([best, *map(self._stretched, close)], key=self._cost)
        monitor.progress(0.4)
        double = self._two_scales(best)
        if self._cost(double) > self._cost(best) + _BEHIND_FOR_TWO_SCALES:
            return best
        monitor.progress(0.7)
        return min([best, double, self._smoother_above(double)], key=self._cost)

    def blended(self, simple: Fitted) -> Fitted:
        """Fit two scales and an anisotropy at once, shrunk towards the simple fit."""
        if len(self.sample.operator.points) <= _EXACT_LIMIT // 2:
            self._use(one_block(len(self.sample)))
        blend, starts = blend_of(
            simple.candidate, simple.guess, np.sqrt(self._dispersion) * self.sample.redundancy
        )
        found = self._optimise(blend, starts, max(0.3, self.likelihood.count / 3000))
        if len(self.sample) <= _EXACT_LIMIT:
            return found
        # So many sites leave no doubt, and one isotropic scale maps them much faster.
        return min([simple, found], key=self._cost)

    def _stretched(self, fitted: Fitted) -> Fitted:
        shape = {"length": fitted.guess["length"] * 1.25, "ratio": 0.64}
        guesses = [{**fitted.guess, **shape, "bearing": each} for each in (0, 45, 90, 135)]
        return self._optimise(replace(fitted.candidate, anisotropic=True), guesses)

    def _two_scales(self, fitted: Fitted) -> Fitted:
        """Fit a smooth and a rough component, of which either may be the shorter."""
        is_rough = not fitted.candidate.family(0).derivatives
        second = roughest_family(1 if is_rough else self.given.derivatives)
        candidate = replace(fitted.candidate, families=(fitted.candidate.families[0], second))
        half, spacing = fitted.half_distance(), self.sample.spacing
        between = np.sqrt(half * spacing)
        guesses = [
            {
                **fitted.guess,
                "noise": max(fitted.guess.get("noise", 0), 0.03) * (0.7 if own >= other else 1),
                "length": own / candidate.family(0).half_distance,
                "length2": other / candidate.family(1).half_distance,
                "share2": share,
            }
            for own, other, share in (
                (half / 2, 3 * half, 1), (between, half, 3), (half / 10, half, 4),
                (3 * half, between, 0.3), (2 * half, 2 * spacing, 0.15),
            )
        ]  # fmt: skip
        for name in (f"{axis}_scale" for axis in self.sample.domain.columns.axes):
            if name in fitted.guess:
                scale = fitted.guess[name]
                pairs = ((scale, scale), (5 * scale, scale / 2), (scale / 2, 5 * scale))
                guesses = [{**each, name: a, f"{name}2": b} for each in guesses for a, b in pairs]
        return self._optimise(candidate, guesses)

    def _smoother_above(self, fitted: Fitted) -> Fitted:
        """Fit the same two scales, with the longer one smooth."""
        families, guess = list(fitted.candidate.families), dict(fitted.guess)
        longer = int(fitted.half_distance(1) > fitted.half_distance(0))
        if fitted.candidate.family(longer).derivatives:
            return fitted
        families[longer], name = Matern52.key, ("length", "length2")[longer]
        length = fitted.half_distance(longer) / Matern52().half_distance
        boost = 1.4 if longer == 0 else 0.7
        guesses = [
            {**guess, name: length * each, "share2": guess["share2"] * boost}
            for each in (1, 0.3, 0.1)
        ]
        return self._optimise(replace(fitted.candidate, families=tuple(families)), guesses)

    def polished(self, best: Fitted) -> Fitted:
        """Refine the winner on the exact likelihood, where that is affordable."""
        most = _EXACT_LIMIT // (2 if self.sample.domain.columns.quantities else 1)
        is_small = len(self.sample.operator.points) <= most
        # The blocks of short series are exact already.
        if not is_small and self.sample.groups is None:
            return best
        if is_small:
            self._use(one_block(len(self.sample)))
        simple = len(best.candidate.limits) <= 3
        wary = self.given.family is None and "noise" in best.guess
        guesses = [best.guess, *({**best.guess, "noise": each} for each in (0.03, 0.15) if wary)]
        return self._optimise(best.candidate, guesses, 1e-3 if simple else 0.2, wary)
