"""The lower bound: the Lagrangian dual, and the search for its best multipliers."""
