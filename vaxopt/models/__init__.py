"""What the problems are: parameters, and the Pyomo and CasADi declarations. Never solves."""
