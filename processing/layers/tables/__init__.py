"""Tables and vector layers, read into columns."""
