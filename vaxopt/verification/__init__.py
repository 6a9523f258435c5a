"""Every model against its analytic benchmark: `vaxopt verify`."""
