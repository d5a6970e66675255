import pytest

from tests.pareto.chains import UNHURRIED


@pytest.fixture(scope="module", autouse=True)
def no_solve_is_hurried():
    with pytest.MonkeyPatch.context() as patch:
        for setting in UNHURRIED:
            patch.setattr(*setting)
        yield
