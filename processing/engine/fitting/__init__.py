"""Statistics from the data, by restricted maximum likelihood."""
