"""The plugin as the QGIS desktop sees it."""
