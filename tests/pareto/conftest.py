import pytest

from ewo_cli.pareto import ends, search


@pytest.fixture(scope="module", autouse=True)
def no_solve_is_hurried():
    """A first search is meant to be short. On a busy machine even a tiny one could then run out of time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_MODEST_SECONDS", 3600)
        patch.setattr(ends, "_IMPACT_SECONDS", 3600)
        yield
