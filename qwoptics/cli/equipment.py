"""The options that say what a real bench is like, and reading what was counted on it."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, overload

import click

import qwoptics
from qwoptics.cli import common, terminal
from qwoptics.core.diagnostics import quoted

if TYPE_CHECKING:
    from qwoptics import Calibration, Hardware

counts_argument = click.argument("counts", type=common.INPUT)
reverse_bits_option = click.option(
    "--reverse-bits", is_flag=True, help="The counts have the first qubit rightmost, as Qiskit writes them."
)


def _renamings(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs = [each.rpartition("=") for each in given]
    if not all(sign and new.strip() for _, sign, new in pairs):
        raise click.BadParameter("write HEADING=NEW, as in C4=counts", ctx, param)
    return {old.strip(): new.strip() for old, _, new in pairs}


column_option = click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="HEADING=NEW",
    callback=_renamings,
    help="Read a column of the counts as if it were headed NEW. '*=note' leaves out all that are unknown.",
)
layout_option = click.option(
    "--layout", is_flag=True, help="The bench was built from `sheet --layout`, which negates some angles."
)


def hardware_option(
    help: str = "Apply the losses and leaks of a hardware file, or of `typical` parts.",
    required: bool = False,
) -> Callable[[common.Body], common.Body]:
    """`--hardware H`. The command hands it to `load_hardware` once its options are known to agree."""
    return click.option("--hardware", type=common.INPUT, metavar="H", required=required, help=help)


@overload
def load_hardware(name: str) -> Hardware: ...
@overload
def load_hardware(name: None) -> None: ...
def load_hardware(name: str | None) -> Hardware | None:
    if name is None:
        return None
    if name.lower() != "typical" and name.isalpha() and not os.path.exists(name):
        raise click.UsageError(f"--hardware takes a file or the word 'typical'; there is no {quoted(name)}.")
    with common.opening(name):
        hardware = qwoptics.load_hardware(name)
    terminal.report(hardware.warnings)
    return hardware


def load_calibration(name: str | None) -> Calibration | None:
    if name is None:
        return None
    with common.opening(name):
        calibration = qwoptics.load_calibration(name)
    terminal.report(calibration.warnings)
    return calibration


def calibration_options(body: common.Body) -> common.Body:
    """Adds --calibration and --dials. The command takes each as a `Calibration`, or None."""

    @click.option(
        "--calibration", type=common.INPUT, metavar="C", help="The real bench's flaws, as a calibration file."
    )
    @click.option(
        "--dials",
        type=common.INPUT,
        metavar="C",
        help="The dials and trims were set as `sheet --calibration C` says.",
    )
    @functools.wraps(body)
    def loading(calibration: str | None, dials: str | None, **others: Any) -> None:
        loaded = {name: load_calibration(name) for name in dict.fromkeys([calibration, dials])}
        body(calibration=loaded[calibration], dials=loaded[dials], **others)

    return loading


def counts_in(name: str) -> str | bytes:
    """COUNTS as the public functions take it. Call it while `common.opening` the file."""
    content = common.piped(name)
    return name if content is None else content
