"""Actual demand, drawn around the forecast.

Each draw is a hash of what it is about, and no place in a sequence. So it stays the same when other rows come or go.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ewo_cli.planning.columns import Floats, figures, indexes, numbered
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.rolling.orders import Actuals


def errors_of(chain: Chain) -> tuple[Floats, Floats]:
    """Gives, for each row of `demand`, the error that it shares with its SKU's whole week, and its own."""
    sku = indexes(chain.demand.column("sku"), numbered(chain.skus.column("sku")))
    return figures(chain.skus, "forecast_error")[sku], figures(chain.demand, "forecast_error")


def with_forecast_error(chain: Chain, error: float) -> Chain:
    errors = [error if own is None else own for own in chain.skus.column("forecast_error")]
    return chain.model_copy(update={"skus": chain.skus.replacing(forecast_error=errors)})


def _mixed(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The finaliser of SplitMix64."""
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> np.uint64(31)


def _ratios(series: Sequence[tuple[object, ...]], periods: NDArray[np.uint64], errors: Floats) -> Floats:
    """Gives log-normal ratios with mean 1 and these standard deviations."""
    digests = {key: hashlib.blake2b(json.dumps(key).encode(), digest_size=8).digest() for key in set(series)}
    streams = np.frombuffer(b"".join(map(digests.__getitem__, series)), dtype="<u8")
    bits = _mixed(streams + periods * np.uint64(0x9E3779B97F4A7C15))
    spread = np.sqrt(np.log1p(errors**2))
    return np.exp(spread * ndtri(((bits >> np.uint64(12)) + 0.5) / 2.0**52) - spread**2 / 2)


def drawn(chain: Chain, seed: int, run: int) -> Actuals:
    demand, (shared, own) = chain.demand, errors_of(chain)
    first = chain.first_week.toordinal() // (1 if chain.in_days else 7) if chain.first_week else 0
    periods = (np.array(demand.column("week"), dtype=np.int64) + first).astype(np.uint64)
    skus = [(seed, run, sku) for sku in demand.column("sku")]
    customers = [(*sku, retailer) for sku, retailer in zip(skus, demand.column("retailer"), strict=True)]
    quantities = figures(demand, "quantity") * _ratios(skus, periods, shared) * _ratios(customers, periods, own)
    return Actuals(demand.replacing(quantity=quantities.tolist()), chain.weeks)
