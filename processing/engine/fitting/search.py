"""Choosing the covariance that the observations support best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..covariance.families import FAMILIES
from ..model.origin import Advice
from ..model.specification import Settings
from ..solvers.choice import MOST_GLOBAL_BY_DEFAULT
from ..solvers.vecchia import Conditional, exact
from ..support import wording
from ..support.arrays import Array
from ..support.blas_threads import serial_blas
from ..support.errors import InterpolationError
from ..support.monitor import Monitor
from .blocks import blocks_for
from .candidates import Candidate, Guess, scale_is_free
from .defaults import default_statistics
from .further import Open
from .likelihood import Likelihood, Score, Statistics
from .outliers import gross_errors, without
from .sample import Sample
from .scoring import minimise

_LEAST_FREEDOM = 8
_LEAST_FOR_RICHER = 40
# Up to this many sites, the winner is refined on the exact likelihood.
_EXACT_LIMIT = 1000
# The deviance that a family must gain on the exponential. Too rough a covariance costs a map
# little; too smooth a one makes it overshoot, with errors that are too small.
_DOUBT = {"exponential": 0, "matern32": 4, "matern52": 5, "gaussian": 6, "spherical": 8}
_TRIED_AFTER = {
    "spherical": "exponential",
    "matern32": "exponential",
    "matern52": "matern32",
    "gaussian": "matern52",
}


@dataclass(frozen=True)
class Fitted:
    candidate: Candidate
    guess: Guess
    score: Score

    @property
    def statistics(self) -> Statistics:
        """In the sample's unit."""
        return self.candidate.statistics(self.guess).times(self.score.scale)

    def scales(self) -> dict[str, Open]:
        """Those in time, depth or height that are fitted."""
        further = self.candidate.further
        return {name: each for name, each in further.items() if name.endswith("_scale")}

    def half_distance(self) -> float:
        """Where the first component's correlation falls to a half."""
        return self.guess.get("length", 1.0) * FAMILIES[self.candidate.families[0]].half_distance


def can_fit(sample: Sample) -> bool:
    return sample.freedom >= _LEAST_FREEDOM and sample.unit > 0 and sample.span > 0


def fit(sample: Sample, settings: Settings, advice: Advice, monitor: Monitor) -> Statistics:
    """The statistics, in the field's unit, with those in `settings` held fixed."""
    if not can_fit(sample):
        return default_statistics(sample, settings, monitor)
    with serial_blas():
        search = Search(sample, settings, monitor)
        base = search.first()
        if sample.columns.axes:
            base = search.regrouped(base)
        base = search.without_gross_errors(base)
        monitor.progress(0.15)
        best = search.richest(
            search.families(base, monitor.stage(0.15, 0.45)), monitor.stage(0.45, 0.9)
        )
        best = search.polished(best)
    _warn_of_limits(best, advice, monitor)
    return best.statistics.times(sample.unit)


class Search:
    def __init__(self, sample: Sample, settings: Settings, monitor: Monitor) -> None:
        self.sample, self.settings, self.monitor = sample, settings, monitor
        self.left_out: Array = np.zeros(0, dtype=int)
        self._use(blocks_for(sample, None, monitor))
        self._dispersion = 1.0

    def _use(self, blocks: list[Conditional]) -> None:
        self.blocks = without(blocks, self.left_out)
        free_scale = scale_is_free(self.sample, self.settings)
        self.likelihood = Likelihood(self.sample, self.blocks, free_scale, self.monitor)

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
        return Fitted(candidate, candidate.decode(vector), score)

    def first(self) -> Fitted:
        family = self.settings.family or self.settings.first_family
        candidate = Candidate(self.sample, self.settings, (family,), self.settings.anisotropic)
        fitted = self._optimise(candidate, candidate.first_guesses())
        if not np.isfinite(fitted.score.deviance):
            raise InterpolationError(
                "No covariance fits these observations. Give a NOISE above zero."
            )
        return fitted

    def regrouped(self, fitted: Fitted) -> Fitted:
        """With blocks of the sites that are neighbours by the scales just found."""
        self._use(blocks_for(self.sample, fitted.statistics, self.monitor))
        return self._optimise(fitted.candidate, [fitted.guess])

    def without_gross_errors(self, fitted: Fitted) -> Fitted:
        for _ in range(2):
            # With the noise given, a gross error can shrink a scale until it has no neighbours.
            restored = {
                name: scale.guesses[0]
                for name, scale in fitted.scales().items()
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
        """Schwarz's criterion. Long tails make a likelihood overconfident, so it is discounted."""
        candidate = fitted.candidate
        doubt = _DOUBT[candidate.families[0]] + len(candidate.limits) * np.log(
            self.likelihood.count
        )
        return float(fitted.score.deviance / self._dispersion + doubt)

    def families(self, base: Fitted, monitor: Monitor) -> list[Fitted]:
        """The best family, and the roughest."""
        standard = np.square(base.score.misses / base.score.spreads)
        self._dispersion = max(1.0, float(np.var(standard) / np.mean(standard) ** 2 / 2))
        if self.settings.family:
            return [base]
        tried = {base.candidate.families[0]: base}
        # Each smoother family is tried only if the one before it was not far worse.
        for family, before in _TRIED_AFTER.items():
            monitor.progress(len(tried) / len(FAMILIES))
            # The spherical family's far weights do not fade, which suits patches badly.
            if family == "spherical" and (
                len(self.sample) > MOST_GLOBAL_BY_DEFAULT or self.sample.columns.names
            ):
                continue
            if (
                before in tried
                and self._cost(tried[before]) < min(map(self._cost, tried.values())) + 20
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
        """With anisotropy, a second scale or both, where the data earn them."""
        settings, best = self.settings, simple[0]
        given = settings.family or settings.length or settings.anisotropic
        if given or not settings.thorough or self.likelihood.count < _LEAST_FOR_RICHER:
            return best
        close = [each for each in simple if self._cost(each) < self._cost(best) + 25]
        if self.sample.locations >= _LEAST_FOR_RICHER:
            best = min([best, *map(self._stretched, close)], key=self._cost)
        monitor.progress(0.4)
        double = self._two_scales(best)
        if self._cost(double) > self._cost(best) + 5:
            return best
        monitor.progress(0.7)
        return min([best, double, self._smoother_above(double)], key=self._cost)

    def _stretched(self, fitted: Fitted) -> Fitted:
        shape = {"length": fitted.guess["length"] * 1.25, "ratio": 0.64}
        guesses = [{**fitted.guess, **shape, "bearing": each} for each in (0, 45, 90, 135)]
        return self._optimise(replace(fitted.candidate, anisotropic=True), guesses)

    def _two_scales(self, fitted: Fitted) -> Fitted:
        """A smooth and a rough component, of which either may be the shorter."""
        first = fitted.candidate.families[0]
        second = "matern32" if first in ("exponential", "spherical") else self.settings.first_family
        candidate = replace(fitted.candidate, families=(first, second))
        half, spacing = fitted.half_distance(), self.sample.spacing
        between = np.sqrt(half * spacing)
        guesses = [
            {
                **fitted.guess,
                "noise": max(fitted.guess.get("noise", 0), 0.03) * (0.7 if own >= other else 1),
                "length": own / FAMILIES[first].half_distance,
                "length2": other / FAMILIES[second].half_distance,
                "share2": share,
            }
            for own, other, share in (
                (half / 2, 3 * half, 1), (between, half, 3), (half / 10, half, 4),
                (3 * half, between, 0.3), (2 * half, 2 * spacing, 0.15),
            )
        ]  # fmt: skip
        for name in (f"{axis}_scale" for axis in self.sample.columns.axes):
            if name in fitted.guess:
                scale = fitted.guess[name]
                pairs = ((scale, scale), (5 * scale, scale / 2), (scale / 2, 5 * scale))
                guesses = [{**each, name: a, f"{name}2": b} for each in guesses for a, b in pairs]
        return self._optimise(candidate, guesses)

    def _smoother_above(self, fitted: Fitted) -> Fitted:
        """The same two scales, with the longer one smooth."""
        families, guess = list(fitted.candidate.families), dict(fitted.guess)
        halves = [
            guess[name] * FAMILIES[key].half_distance
            for name, key in zip(("length", "length2"), families)
        ]
        longer = int(np.argmax(halves))
        if families[longer] not in ("exponential", "spherical"):
            return fitted
        families[longer] = "matern52"
        name, length = (
            ("length", "length2")[longer],
            halves[longer] / FAMILIES["matern52"].half_distance,
        )
        boost = 1.4 if longer == 0 else 0.7
        guesses = [
            {**guess, name: length * each, "share2": guess["share2"] * boost}
            for each in (1, 0.3, 0.1)
        ]
        return self._optimise(replace(fitted.candidate, families=tuple(families)), guesses)

    def polished(self, best: Fitted) -> Fitted:
        most = _EXACT_LIMIT // (2 if self.sample.columns.coupling else 1)
        is_small = len(self.sample.operator.points) <= most
        # The blocks of short series are exact already.
        if not (self.settings.thorough and (is_small or self.sample.groups is not None)):
            return best
        if is_small:
            self._use(exact(len(self.sample)))
        simple = len(best.candidate.limits) <= 3
        wary = self.settings.family is None and "noise" in best.guess
        guesses = [best.guess, *({**best.guess, "noise": each} for each in (0.03, 0.15) if wary)]
        return self._optimise(best.candidate, guesses, 1e-3 if simple else 0.2, wary)


def _warn_of_limits(best: Fitted, advice: Advice, monitor: Monitor) -> None:
    for name, scale in best.scales().items():
        if max(best.guess[name], best.guess.get(f"{name}2", 0)) < 3 * scale.low:
            monitor.warn(
                f"The fitted {name.upper()}, {wording.number(best.guess[name])}, is near its lower bound: "
                f"observations say nothing of any other {name.removesuffix('_scale')}, and the map is "
                "flat there. Give that scale if you know it."
                + " Check the statistics that you gave."
                * bool(advice.given)
            )
    for name in sorted({"length", "length2"} & best.guess.keys()):
        shortest, longest = best.candidate.limits[name]
        length = wording.distance(best.guess[name], best.candidate.sample.geometry.unit)
        if best.guess[name] > 0.99 * longest:
            monitor.warn(
                f"The fitted length, {length}, is at its upper bound, set by the extent of the data: "
                "the field varies on larger scales than they cover. The map holds among the "
                "observations, but the error far from them may be too small."
                + "".join(
                    f" {each} may describe the large scale better."
                    for each in [" or ".join(sorted({"TREND", "COVARIATES"} & {*advice.untried}))]
                    if each
                )
            )
        elif best.guess[name] < 1.01 * shortest and "length2" in best.guess:
            monitor.warn(
                f"One of the two fitted lengths, {length}, is at its lower bound, under the spacing "
                "of the sites. "
                "That part of the field shows only at the sites themselves."
            )
        elif best.guess[name] < 1.01 * shortest:
            monitor.warn(
                f"The fitted length, {length}, is at its lower bound, under the spacing of the sites: "
                "at that scale neighbours say nothing of each other, and the map is flat between them."
            )
