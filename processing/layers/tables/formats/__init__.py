"""The files that are read without QGIS: delimited text, workbooks and NetCDF."""
