import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public test problems."""
    folder = os.environ.get("PIVOTLAB_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("PIVOTLAB_DATA does not name the folder of public test problems")
    return Path(folder)
