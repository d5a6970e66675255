"""What a generated plant is to have."""

from __future__ import annotations

from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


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
    attributes: bool = Field(False, description="Packers change over by shade and allergen, not product by product.")
    packer_cleanings: bool = Field(False, description="Packers are cleaned at intervals too.")
    piping: bool = Field(False, description="Each tank is piped to only some mixers and packers.")
    crews: bool = Field(False, description="There are fewer crews than packers, and few cleaning stations.")
    costs: bool = Field(False, description="The objective is cost, and some products may fall short.")
    pack_only: bool = Field(False, description="There are no mixers or tanks.")
    waiting: bool = Field(False, description="A packer may stand for two hours within a run.")

    @model_validator(mode="after")
    def _needs_tanks(self) -> Self:
        if self.pack_only and (self.bases or self.piping):
            raise ValueError("--pack-only leaves no tanks for --bases or --piping. Leave one of them out")
        return self
