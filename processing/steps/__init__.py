"""What algorithms share: reading the inputs, running the engine and writing the outputs."""
