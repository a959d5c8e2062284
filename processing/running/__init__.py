"""Running an algorithm, from the toolbox or for the explorer."""
