"""A supply chain as the user states it: its tables, what must hold across them, and impact factors."""

from __future__ import annotations

from typing import Self

from ewo_cli.files.problems import Problems
from ewo_cli.planning.instance.defaults import with_ages, with_closing_stock, with_shares_as_weeks, with_write_off_costs
from ewo_cli.planning.instance.freshness import lives_in_weeks
from ewo_cli.planning.instance.impact_factors import impacts_from_factors
from ewo_cli.planning.instance.schema import ChainTables
from ewo_cli.planning.instance.validation import tables_within_horizon, validate


class Chain(ChainTables):
    """A supply chain over a horizon of weeks."""

    def prepare(self, problems: Problems) -> Self:
        return with_ages(self.model_copy(update=lives_in_weeks(self, problems)))

    def validate_tables(self, problems: Problems) -> None:
        validate(self, problems)

    def resolve(self, problems: Problems) -> Self:
        """With no idle rows outside the horizon, and with shares, defaults and impact factors as plain numbers."""
        chain = self.model_copy(update=tables_within_horizon(self, problems))
        chain = with_write_off_costs(with_shares_as_weeks(chain))
        if max(self.demand.column("week"), default=0) > self.weeks:
            chain = with_closing_stock(chain)
        return chain.model_copy(update=impacts_from_factors(chain, problems))
