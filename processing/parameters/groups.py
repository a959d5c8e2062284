"""The groups of the advanced parameters. Stock dialogs have no headings, so each label names its own."""

from __future__ import annotations

from typing import Any

# In the dialog's order. The first takes what no other lists, which is special to one algorithm.
_GROUPS = {
    "Options": "",
    "Variogram": "COVARIANCE NUGGET PARTIAL_SILL SIGNAL LENGTH MINOR_LENGTH BEARING SMOOTHNESS "
    "STATIONARY MODEL LAG_WIDTH MAX_LAG",
    "Mean": "TREND BACKGROUND_VALUE BACKGROUND_BAND COVARIATE_FIELDS",
    "Values": "TRANSFORM LOWER_BOUND UPPER_BOUND DETECTION_LIMIT REJECT",
    "Errors": "NOISE_FIELD FIELD_NOISES VELOCITY_NOISE NOISE_GROUP_FIELD NOISE_LENGTH "
    "NOISE_CORRELATION",
    "Time and depth": "TIME_FIELD TIME_SCALE DEPTH_FIELD DEPTH_SCALE FIELDS_AXIS DATE_ORDER",
    "Terrain": "ELEVATION ELEVATION_FIELD ELEVATION_SCALE BARRIERS LENGTH_RASTER SIGNAL_RASTER",
    "Shapes": "LINES AVERAGES AVERAGES_FIELD AVERAGES_NOISE",
    "Reading": "X_FIELD Y_FIELD INPUT_CRS TARGETS_X_FIELD TARGETS_Y_FIELD TARGETS_CRS "
    "MISSING_VALUES DECIMAL_MARK ENCODING",
    "Output": "TARGET_CRS TEMPLATE EXCLUDE MASK_RASTER THRESHOLD MAX_RELATIVE_ERROR "
    "CONTOUR_INTERVAL BREAKS",
    "Computing": "DISTANCE SOLVER SCHEDULER",
}
_GROUP_OF = {name: group for group, names in _GROUPS.items() for name in names.split()}
_RANKS = {name: rank for rank, name in enumerate(_GROUP_OF, 1)}


def grouped_label(name: str, label: str) -> str:
    return f"{_GROUP_OF.get(name, 'Options')}: {label}"


def in_dialog_order(definitions: list[Any]) -> list[Any]:
    """Return the basic parameters, then the advanced ones by group, then the outputs."""

    def rank(each: Any) -> tuple[int, int]:
        if not hasattr(each, "isDestination") or each.isDestination():
            return 2, 0
        return (1, _RANKS.get(each.name(), 0)) if each.flags() & each.Flag.FlagAdvanced else (0, 0)

    return sorted(definitions, key=rank)
