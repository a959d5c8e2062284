"""QGIS layers and files to arrays, and back."""
