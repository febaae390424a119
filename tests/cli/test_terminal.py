import os
import re
import subprocess
import sys

import pytest

COLOUR = re.compile(r"\x1b\[(\d+;)*(3[0-8]|9[0-7])[;m]")
NOTE = (
    "from pivotlab.comparison.reports.document import Document as D; D('', 'v', notes=['n']).show()"
)


def output(*arguments, **variables):
    unset = ("NO_COLOR", "FORCE_COLOR", "COLUMNS")
    environment = {key: value for key, value in os.environ.items() if key not in unset} | variables
    return subprocess.check_output([sys.executable, *arguments], env=environment, text=True)


def test_colour_needs_a_terminal_and_no_objection():
    terminal = {"FORCE_COLOR": "1", "TERM": "xterm"}
    assert COLOUR.search(output("-c", NOTE, **terminal))
    assert not COLOUR.search(output("-c", NOTE, **terminal, NO_COLOR="1"))
    assert "\x1b" not in output("-c", NOTE)


@pytest.mark.parametrize("width", [40, 60])
def test_tables_fit_a_narrow_terminal(width):
    *table, _ = output("-m", "pivotlab", "list", "basis", COLUMNS=str(width)).splitlines()
    assert len(table) > 8 and max(map(len, table)) <= width
