"""A band's range, mean and spread, gathered block by block."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...engine.support import Array


@dataclass
class BandStatistics:
    count: int = 0
    low: float = math.inf
    high: float = -math.inf
    mean: float = 0.0
    squares: float = 0.0  # about the mean

    def add(self, values: Array) -> int:
        """Take in more values, and return how many of them are finite."""
        values = values[np.isfinite(values)].astype(float)
        if len(values):
            total = self.count + len(values)
            shift = float(values.mean()) - self.mean
            self.squares += len(values) * (float(values.var()) + shift * shift * self.count / total)
            self.mean += shift * len(values) / total
            self.count = total
            self.low = min(self.low, float(values.min()))
            self.high = max(self.high, float(values.max()))
        return len(values)

    def tags(self) -> dict[str, str]:
        """Return GDAL's statistics tags, which spare QGIS a scan of the file while its window waits."""
        if self.count == 0:
            return {}
        return {
            "STATISTICS_MINIMUM": repr(self.low),
            "STATISTICS_MAXIMUM": repr(self.high),
            "STATISTICS_MEAN": repr(self.mean),
            "STATISTICS_STDDEV": repr(math.sqrt(self.squares / self.count)),
        }
