"""An asv plugin that describes this machine, so that a first `asv run` asks no questions."""

from asv.machine import Machine, MachineCollection
from asv.util import UserError


def setup() -> None:
    try:
        MachineCollection.load(Machine.get_unique_machine_name())
    except UserError:
        defaults = Machine.get_defaults()
        MachineCollection.save(defaults["machine"], defaults)
