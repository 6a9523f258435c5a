"""Capacity for several candidate vaccines, bought before anyone knows which of them work."""
