"""A supply chain as the user states it: its tables, what must hold across them, and impact factors."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field

from ewo_cli.files.problems import Problems
from ewo_cli.files.schema import Date, Whole
from ewo_cli.planning.instance.backorders import backorders_as_demand
from ewo_cli.planning.instance.defaults import with_ages, with_closing_stock, with_shares_as_weeks, with_write_off_costs
from ewo_cli.planning.instance.freshness import lives_in_weeks
from ewo_cli.planning.instance.impact_factors import impacts_from_factors
from ewo_cli.planning.instance.schema import MAX_WEEKS
from ewo_cli.planning.instance.tables import ChainTables
from ewo_cli.planning.instance.validation import tables_within_horizon, validate


class Chain(ChainTables):
    """A supply chain over a horizon of weeks."""

    @classmethod
    def daily_kind(cls) -> Any:
        return DailyChain

    def prepare(self, problems: Problems) -> Self:
        return with_ages(self.model_copy(update=lives_in_weeks(self, problems)))

    def validate_tables(self, problems: Problems) -> None:
        validate(self, problems)

    def resolve(self, problems: Problems) -> Self:
        """With no idle rows outside the horizon, and with shares, defaults and impact factors as plain numbers."""
        chain = self.model_copy(update=tables_within_horizon(self, problems))
        chain = chain.model_copy(update=backorders_as_demand(chain, problems))
        chain = with_write_off_costs(with_shares_as_weeks(chain))
        if max(self.demand.column("week"), default=0) > self.weeks:
            chain = with_closing_stock(chain)
        return chain.model_copy(update=impacts_from_factors(chain, problems))


class DailyChain(Chain):
    """A supply chain over a horizon of days. Each of its `weeks` is one day."""

    in_days: ClassVar[bool] = True

    weeks: Annotated[Whole, Field(gt=0, le=MAX_WEEKS)] = Field(alias="days", description="The horizon: days 1 to this.")
    first_week: Date | None = Field(None, alias="first_day", description="The date of day 1.")
    past: Literal["first-day", "drop"] | None = Field(  # type: ignore[assignment]
        None, description="What becomes of `demand` and `receipts` before day 1. Empty: they are an error."
    )
