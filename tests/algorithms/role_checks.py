"""Run a strategy's conformance checks in this process."""

import importlib


def assert_keeps_promises(configuration):
    role = configuration.cls._role
    family = ".".join(role.__module__.split(".")[:3])
    checks = importlib.import_module(f"{family}.conformance").CHECKS[role]
    assert checks
    return [check(configuration) for check in checks]
