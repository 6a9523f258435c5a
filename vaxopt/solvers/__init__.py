"""IPOPT, through cyipopt or the copy that CasADi bundles. Knows nothing about vaccines."""
