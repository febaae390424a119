import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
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


@pytest.fixture
def own_registry():
    """Forget what the test registers, so that other tests never meet it."""
    from pivotlab import registry  # after the threads are set
    from pivotlab._naming import loading

    for role in registry.roles():
        registry.registered(role)
    tables = {role: dict(table) for role, table in registry._tables.items()}
    plugins = dict(loading._plugins)
    loading._plugins.clear()  # and the test meets no plugin of theirs
    yield
    for current, saved in ((registry._tables, tables), (loading._plugins, plugins)):
        current.clear()
        current.update(saved)
