import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

import osmostudy.runtime.stack  # noqa: E402, F401

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def newton_residuals(caplog):
    """A function that gives the residual's norm at each Newton step so far."""
    caplog.set_level("DEBUG", "osmostudy.solvers.newton")
    return lambda: [r.args[1] for r in caplog.records if r.msg.startswith("Newton %d")]
