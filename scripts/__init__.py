"""Tools for maintainers. They do not ship."""
