"""Whether the data bear out the statistics."""
