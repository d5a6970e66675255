"""The solver-free check. It reads the instance itself, never the network that the methods read."""

from ewo_cli.planning.check.plan import check

__all__ = ["check"]
