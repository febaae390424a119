"""Names to algorithms, strategies and presets."""

from pivotlab.registry.catalogue import load_plugin, loaded_plugins, register, registered, roles
from pivotlab.registry.configuration import (
    Configuration,
    Listed,
    configure,
    expand,
    items_of,
    listed,
)

__all__ = [
    "Configuration",
    "Listed",
    "configure",
    "expand",
    "items_of",
    "listed",
    "load_plugin",
    "loaded_plugins",
    "register",
    "registered",
    "roles",
]
