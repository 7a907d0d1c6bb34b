"""What has to hold for any bytes at all. `exercise` suits a coverage-guided fuzzer as it stands."""

from qwoptics.diagnostics import Error
from qwoptics.formats.calibration import read_calibration
from qwoptics.formats.hardware import read_hardware
from qwoptics.formats.parsing import parse
from qwoptics.formats.text import decode
from tests.formats.benches import WRITERS, described, outcome, quick_outcome, read, written


def exercise_netlist(data):
    """It ends in a netlist or a message, both readers agree, and what was read can be written and read."""
    general = outcome(read, data)
    assert general
    assert quick_outcome(data) in (None, general)
    if isinstance(general[0], dict):
        netlist = read(data)
        for language in WRITERS:
            assert described(read(written(netlist, language))) == general[0]


def exercise_lab(data):
    for reader in read_hardware, read_calibration:
        try:
            reader(parse(decode(data, "lab"), "lab"))
        except Error as error:
            assert error.diagnostics
            assert all(str(found).isprintable() for found in error.diagnostics)
