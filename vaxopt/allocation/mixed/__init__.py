"""Allocation among regions or age groups that mix."""
