"""The numerical engine. It needs numpy and scipy, and never imports QGIS."""
