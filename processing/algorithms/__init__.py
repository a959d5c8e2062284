"""The algorithms, one to a file. Each declares, reads, calls the engine and writes."""
