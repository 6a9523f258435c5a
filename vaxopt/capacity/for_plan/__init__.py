"""Capacity for a vaccination programme, valued by the schedule that it makes possible."""
