"""Public questions that take a table or its path: they join `files` to `allocation`."""
