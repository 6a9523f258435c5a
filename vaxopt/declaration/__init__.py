"""From a typed signature to checks, saved inputs and schemas. Knows no question by name."""
