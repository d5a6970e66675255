"""What the programs of the peers for schedules share."""

from __future__ import annotations

import argparse
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from ewo_cli.files.reader import read_instance
from ewo_cli.scheduling.instance import Plant

REFUSED, NOTHING_FOUND = 2, 4  # These are ewo's own exit codes.
_SECONDS_TO_WRITE = 0.5


class Request(NamedTuple):
    plant: Plant
    out: Path
    limit: float  # It holds for the whole process.

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.limit - (time.time() - psutil.Process().create_time()) - _SECONDS_TO_WRITE)


def request(arguments: list[str]) -> Request:
    parser = argparse.ArgumentParser()
    parser.add_argument("instance", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--time-limit", type=float, required=True, help="for the whole process")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    given = parser.parse_args(arguments)
    plant = read_instance(given.instance, Plant, dict(setting.split("=", 1) for setting in given.set))
    return Request(plant, given.out, given.time_limit)
