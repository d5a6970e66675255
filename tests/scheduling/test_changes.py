import random
from itertools import combinations

import pytest

from ewo_cli.scheduling.changes import changes
from ewo_cli.scheduling.solution import Pack, Schedule


def packed(text, shift=0.0):
    """Each word is a packer, and each letter an hour's pack."""
    packs = (
        Pack(product, 1, f"P{line}", hour + shift, hour + shift + 1)
        for line, word in enumerate(text.split())
        for hour, product in enumerate(word)
    )
    return Schedule((), (), tuple(packs))


@pytest.mark.parametrize(
    ("old", "new", "moved", "added", "dropped"),
    [
        ("ABC DE", "ABC DE", 0, 0, 0),
        ("ABCD", "DABC", 1, 0, 0),
        ("ABCD", "DCBA", 3, 0, 0),
        ("ABC DE", "AC DBE", 1, 0, 0),
        ("ABC", "AXBC", 0, 1, 0),
        ("AABC", "AC", 0, 0, 1),
        ("ABCA", "BACA", 1, 0, 0),
        ("AB", "ABA", 0, 1, 0),
    ],
)
def test_counts(old, new, moved, added, dropped):
    found = changes(packed(old), packed(new))
    assert (found.moved_runs, found.added, found.dropped) == (moved, added, dropped)


def test_sliding_is_no_move():
    found = changes(packed("AB C"), packed("AB C", shift=2))
    assert (found.moved_runs, found.slid_hours) == (0, 6)
    assert {(row.kind, row.hours) for row in found.rows} == {("slid", 2)}
    assert changes(packed("AB C"), packed("AB C", shift=0.001)).rows == ()


def test_of_two_runs_of_a_product_the_one_that_kept_its_time_is_the_old_one():
    first = changes(packed("XXA"), packed("AXA")).rows[0]
    assert (first.kind, first.run.start) == ("added", 0)


def test_the_fewest_runs_against_enumeration():
    def without(text, gone):
        return "".join(letter for letter in text if letter not in gone)

    rng = random.Random(0)
    for _ in range(60):
        old, new = (f"x{''.join(rng.sample('ABCDEF ', 7))}y" for _ in range(2))
        fewest = min(
            n for n in range(7) for gone in combinations("ABCDEF", n) if without(old, gone) == without(new, gone)
        )
        assert changes(packed(old), packed(new)).moved_runs == fewest
