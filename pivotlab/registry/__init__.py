"""Names to algorithms, strategies and presets."""

from pivotlab.registry.catalogue import load_plugin, loaded_plugins, register, registered, roles
from pivotlab.registry.configuration import Configuration, configure, expand

__all__ = [
    "Configuration",
    "configure",
    "expand",
    "load_plugin",
    "loaded_plugins",
    "register",
    "registered",
    "roles",
]
