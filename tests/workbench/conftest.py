import pytest

from pivotlab.registry import catalogue


@pytest.fixture(autouse=True)
def forgetting_names():
    """Keep the tests' faulty strategies out of other tests' grids."""
    before, plugins = set(catalogue._scripts), dict(catalogue._plugins)
    yield
    for role, name in set(catalogue._scripts) - before:
        del catalogue._tables[role][name], catalogue._scripts[role, name]
        catalogue._redefined.append(name)
    catalogue._plugins.clear()
    catalogue._plugins.update(plugins)
