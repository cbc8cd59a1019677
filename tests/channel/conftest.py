import pytest

import osmostudy
from helpers import CASES


@pytest.fixture
def simulate(tmp_path):
    def results(name, figures=False, **changes):
        dotted = {key.replace("__", "."): value for key, value in changes.items()}
        case = osmostudy.load_case(CASES / f"{name}.yaml", dotted)
        found = osmostudy.simulate(case, tmp_path / "out", figures=figures)
        return found.summary.iloc[0], found.membrane

    return results
