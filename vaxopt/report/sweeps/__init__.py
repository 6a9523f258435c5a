"""A sweep as people read it: in words, and as a chart."""
