"""The plans: a local search under penalised limits, and the repair that makes its result valid."""
