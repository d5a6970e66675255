"""Which search goes next, and when a run has gained nothing for long enough to end."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ewo_cli.scheduling.annealing.cooling import Stop
from ewo_cli.scheduling.incumbent import Incumbent


class Share(NamedTuple):
    """A search's share of a thread's work, where mixers, tanks or crews hold the packers up, and where they do not."""

    binding: float
    free: float


class Pacing(NamedTuple):
    """Times are seconds of counted work on one thread, and sizes are in packs."""

    most_threads: int = 16
    sequence: Share = Share(0.02, 0.2)
    breed: Share = Share(0.0, 1.0)
    restart: Share = Share(0.3, 0.0)
    improve: Share = Share(1.0, 0.02)
    route: Share = Share(1.5, 0.0)
    most_bred: int = 200
    tiny: int = 14  # A plant of so many tasks ends with a complete search.
    # A small plant goes to CP-SAT first, for so much effort and at most this share of the time.
    small: int = 40
    small_effort: float = 0.45
    small_time_share: float = 0.25
    # CP-SAT's share on one thread. Where only the sequences count, the bounds of the packers alone prove more.
    prove_small: Share = Share(0.5, 0.5)
    medium: int = 150
    prove_medium: Share = Share(0.12, 0.0)
    provable_gap: float = 0.05
    # A share is so many times as large just after a gain. Each turn without one raises that factor to this power.
    gain_bonus: float = 3.0
    bonus_decay: float = 0.6
    bounding_after: float = 0.5
    proving_after: float = 0.01  # for each pack
    # A run ends when nothing was gained for patience * size ** exponent.
    patience: float = 0.03
    patience_exponent: float = 1.6
    least_patience: float = 0.5
    most_extension: float = 4.0  # or for as long as the last gain took, up to so many times that
    # That much less where only ties are left to break, or nothing fits.
    tie_patience: float = 0.1
    longest_tie_patience: float = 4.0
    patience_without_schedule: float = 5.0  # times the usual
    least_tidying: float = 0.05
    tidying_per_pack: float = 0.003
    most_tidying_share: float = 0.1  # of the time
    search_tidying_share: float = 0.6  # of that, where the routing annealer tidies too


PACING = Pacing()


@dataclass
class Turn:
    take: Callable[[Stop], float]  # gives its seconds of work; infinite if it has nothing more to try
    share: Callable[[], float]
    due: float = 0.0
    bonus: float = 1.0
    taken: bool = False


class Rota:
    """One thread's turns, by stride scheduling: each is due again after its work divided by its share."""

    def __init__(self, turns: Iterable[Turn], incumbent: Incumbent) -> None:
        self._turns, self._incumbent = list(turns), incumbent
        self.worked = self._clock = self._gained_at = 0.0
        self._gains = incumbent.gains

    def take_next(self, stop: Stop) -> None:
        incumbent = self._incumbent
        turn = min((turn for turn in self._turns if turn.share()), key=lambda turn: turn.due)
        self._clock, own_gains = max(self._clock, turn.due), incumbent.own_gains()
        seconds = turn.take(stop)
        turn.taken |= seconds > 0
        turn.bonus = PACING.gain_bonus if incumbent.own_gains() > own_gains else turn.bonus**PACING.bonus_decay
        turn.due = self._clock + seconds / ((turn.share() or 1.0) * turn.bonus)
        self.worked += seconds if seconds < math.inf else 0.0
        if incumbent.gains > self._gains:
            self._gains, self._gained_at = incumbent.gains, self.worked

    @property
    def stagnant(self) -> bool:
        """Whether every search has had a turn, and no thread has gained for long."""
        if any(turn.share() and not turn.taken for turn in self._turns):
            return False
        patience = _patience(self._incumbent)
        return self.worked - self._gained_at > max(patience, min(self._gained_at, PACING.most_extension * patience))


def _patience(incumbent: Incumbent) -> float:
    usual = PACING.patience * incumbent.problem.size**PACING.patience_exponent
    if incumbent.nothing_fits or incumbent.objective_proved:
        usual = min(PACING.tie_patience * usual, PACING.longest_tie_patience)
    elif incumbent.best is None:
        return PACING.patience_without_schedule * max(PACING.least_patience, usual)
    return max(PACING.least_patience, usual)
