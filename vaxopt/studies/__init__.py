"""Many questions, or one from a file: sweeps and scenarios."""
