"""The roll-out: doses across regions, period by period."""
