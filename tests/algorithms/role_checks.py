"""Run a strategy's conformance checks in this process."""

from pivotlab.comparison.checking.promises import _role_checks


def assert_keeps_promises(configuration):
    checks = _role_checks(configuration.cls)
    assert checks
    return [check(configuration) for check in checks]
