"""From layers and parameters to the observations and the places that the engine takes."""
