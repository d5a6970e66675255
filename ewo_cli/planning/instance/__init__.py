"""A supply chain as the user states it: its tables, what must hold across them, and impact factors."""

from ewo_cli.planning.instance.schema import Chain

__all__ = ["Chain"]
