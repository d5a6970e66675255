"""A schedule as the tables of a result, and back."""

from ewo_cli.scheduling.tables.read import read_schedule
from ewo_cli.scheduling.tables.write import TABLES, primary_sheets, sheets

__all__ = ["TABLES", "primary_sheets", "read_schedule", "sheets"]
