"""One market over groups that mix: its demand, its planner, and a subsidy for each group."""
