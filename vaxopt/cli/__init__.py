"""The command line: one file a command, and no maths. Commands import their work when run."""
