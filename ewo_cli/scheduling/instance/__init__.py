"""A plant as the user states it, and what follows from its tables alone."""

from __future__ import annotations

from ewo_cli.files.problems import Problems
from ewo_cli.scheduling.instance.clock import following_the_clock, warn_of_idle_spans
from ewo_cli.scheduling.instance.recipes import own_bases, wanted_without_batches
from ewo_cli.scheduling.instance.schema import PlantTables
from ewo_cli.scheduling.instance.validate import validate


class Plant(PlantTables):
    @property
    def own_bases(self) -> set[str]:
        return own_bases(self)

    @property
    def lists_packs(self) -> bool:
        """Whether batches alone do not tell the packs, so that `packs.csv` is a primary table."""
        return self.only_packs or len(self.bases) > 0 or len(self.recipes) > 0 or bool(wanted_without_batches(self))

    def validate_tables(self, problems: Problems) -> None:
        validate(self, problems)
        warn_of_idle_spans(self, problems)

    def resolve(self, problems: Problems) -> Plant:
        return self.model_copy(update=following_the_clock(self))
