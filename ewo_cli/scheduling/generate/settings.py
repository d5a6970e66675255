"""What a generated plant is to have."""

from __future__ import annotations

from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

_NEED_MIXERS = ("stages", "vessels", "batch_limits", "storage", "retorts", "lab", "closing_stock", "under_way")
_NEED_ORDERS = ("quarantine", "releases", "priorities")
# The switches of a plant of any route. Its runs may be broken, and it has bases unless it only packs.
_ANY_ROUTE = (*_NEED_MIXERS, *_NEED_ORDERS, "materials", "max_over", "min_runs", "stock", "shifts", "fitters", "adding")


class PlantSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    packers: int = Field(4, ge=1, le=150, description="Packing lines. There is a mixer for every two.")
    products_per_packer: int = Field(4, ge=1, le=12, description="The plant has this many products for each packer.")
    hours: int = Field(100, ge=5, le=1000, description="About how much work each packer has, in hours.")
    seed: int = Field(1, ge=0, description="The same settings and seed give the same plant.")
    flexible: bool = Field(False, description="A hall's packers of one format share their products and tanks.")
    operations: bool = Field(
        False, description="Add nights off, maintenance, opening stock, holding limits, release times and allergens."
    )
    bases: bool = Field(False, description="Products are cases, packed from shared bases in partly filled tanks.")
    orders: bool = Field(False, description="Split demand into orders with due times. The objective is lateness.")
    most_orders: int = Field(3, ge=1, le=10, description="With --orders, a product has from one to this many.")
    attributes: bool = Field(False, description="Packers change over by shade and allergen, not product by product.")
    packer_cleanings: bool = Field(False, description="Packers are cleaned at intervals too.")
    piping: bool = Field(False, description="Each tank is piped to only some mixers and packers.")
    crews: bool = Field(False, description="There are fewer crews than packers, and few cleaning stations.")
    costs: bool = Field(False, description="The objective is cost, and some products may fall short.")
    pack_only: bool = Field(False, description="There are no mixers or tanks.")
    waiting: bool = Field(False, description="A packer may stand for two hours within a run.")
    stages: int = Field(
        2,
        ge=2,
        le=10,
        description="Lines on a route, from the first premixer to the packer. This and each switch below "
        "bring --bases, and runs that may be broken.",
    )
    retorts: bool = Field(False, description="Packers seal a base, which a retort finishes in one more stage.")
    vessels: bool = Field(False, description="A mixer's batch takes a fixed time, and is then pumped over.")
    batch_limits: bool = Field(False, description="Mixers have a least and a largest batch, in whole steps.")
    storage: bool = Field(False, description="Some bases stay in their mixer, and some are kept in totes.")
    lab: bool = Field(False, description="Bases age only while the lab is open.")
    closing_stock: bool = Field(False, description="Some bases are wanted in stock at the horizon.")
    under_way: bool = Field(False, description="Some batches are still being mixed at hour 0.")
    materials: bool = Field(False, description="Products need containers, half of which are delivered later.")
    max_over: bool = Field(False, description="A little more than the demand may be packed, to use up a batch.")
    min_runs: bool = Field(False, description="A packer's runs have a least length.")
    stock: bool = Field(False, description="Some products have finished stock.")
    quarantine: bool = Field(False, description="Orders are done some hours after they are packed. Brings --orders.")
    releases: bool = Field(False, description="Orders may not be packed too early. Brings --orders.")
    priorities: bool = Field(False, description="Rush orders are filled first. Brings --orders.")
    shifts: bool = Field(False, description="Lines and any crews work two shifts on weekdays.")
    fitters: bool = Field(False, description="A packer's changeover needs one of a few fitters.")
    adding: bool = Field(False, description="A change of shade adds to other changeovers. Brings --attributes.")

    def has(self, switch: str) -> bool:
        """Whether a switch is given, or brought by another one."""
        brought_by = {"bases": () if self.pack_only else _ANY_ROUTE, "orders": _NEED_ORDERS, "attributes": ("adding",)}
        is_given = getattr(self, switch) != type(self).model_fields[switch].default
        return is_given or any(map(self.has, brought_by.get(switch, ())))

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        def flag(switches: tuple[str, ...]) -> str | None:
            return next((f"--{switch.replace('_', '-')}" for switch in switches if self.has(switch)), None)

        if self.pack_only and (other := flag(("bases", "piping", *_NEED_MIXERS))):
            raise ValueError(f"--pack-only leaves no tanks for {other}. Leave one of them out")
        if self.waiting and (other := flag(_ANY_ROUTE)):
            raise ValueError(f"--waiting has no effect with {other}, where runs may be broken. Leave one of them out")
        if self.has("most_orders") and not self.has("orders"):
            raise ValueError("--most-orders needs --orders. Add it")
        return self
