"""From an analysis to what a run writes: rasters, classes, contours, arrows and pages."""
