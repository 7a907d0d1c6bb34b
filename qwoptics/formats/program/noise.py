"""The values of the steps `loss` and `dephase`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qwoptics.core.arrays import Floats
from qwoptics.formats.program.reading import Reading
from qwoptics.formats.program.sites import by_coin_state, site_formula, values_at, varies
from qwoptics.formats.syntax import nodes
from qwoptics.formats.syntax.document import Fields, keyword, known, text
from qwoptics.formats.syntax.expressions import without_decibels
from qwoptics.formats.syntax.formulas import Formula
from qwoptics.formats.syntax.nodes import Node
from qwoptics.formats.syntax.operators import Value
from qwoptics.walk.steps import Dephase, Place

DEPHASED = ("all", "coin", "sites")

_ROUNDING = 1e-12


class _Written(NamedTuple):
    """The share that is lost or, for a loss in dB, that is `kept`: 1 - 1e-20 would round to 1."""

    share: Formula | float
    kept: bool

    def passed(self, place: Place) -> Value:
        share = _share(self.share, values_at(place)) if isinstance(self.share, Formula) else self.share
        return share if self.kept else 1 - share


@dataclass(frozen=True, eq=False)
class Shares:
    """The rule of a loss: the share for each coin state that is named, or under None for all."""

    written: Mapping[int | None, _Written]

    @property
    def formulas(self) -> list[Formula]:
        return [each.share for each in self.written.values() if isinstance(each.share, Formula)]

    def __call__(self, place: Place, degree: int) -> Floats:
        shares = {state: each.passed(place) for state, each in self.written.items()}
        passed = np.ones((*np.broadcast_shapes(*map(np.shape, shares.values())), degree))
        for state, share in shares.items():
            if state is None:
                passed[:] = np.expand_dims(share, -1)
            elif state < degree:
                passed[..., state] = share
        return passed


def _share(share: Formula, values: dict[str, Value]) -> Value:
    lost = share(values, real_only=True)
    inside = abs(lost - 0.5) <= 0.5 + _ROUNDING
    if not np.all(inside):
        first = int(np.argmin(inside))
        where = share.located(values, first, np.shape(lost))
        found = f"{share.node.shown()} is {np.ravel(lost)[first]:.6g}{where}"
        raise share.node.fault("bad-value", f"expected a share from 0 to 1, but {found}")
    return np.clip(lost, 0, 1)


def read_shares(node: Node, reading: Reading) -> Shares:
    def share(value: Node) -> _Written:
        text(value, "a share from 0 to 1, or one for each coin state as in {1: 0.3}")
        meant = without_decibels(value)
        read = site_formula(meant, reading) if varies(meant, reading) else reading.numbers.fraction(meant)
        return _Written(read, kept=meant is not value)

    if not isinstance(node, nodes.Mapping):
        return Shares({None: share(node)})
    return Shares(dict(by_coin_state(node, reading, share).items()))


@dataclass(frozen=True, eq=False)
class ShareByTurn:
    share: Formula

    def __call__(self, t: int) -> float:
        return float(_share(self.share, {"t": t}))


def _strength(node: Node, reading: Reading) -> float | ShareByTurn:
    numbers = reading.numbers
    if numbers.names_any(node, ("x", "y")):
        raise node.fault("unsupported", "dephasing has one strength for every site")
    if not numbers.names_any(node, ("t",)):
        return numbers.fraction(node)
    if numbers.is_random(node):
        raise node.fault("unsupported", "dephasing that changes with t cannot be random too")
    formula = numbers.formula(node, ["t"])
    numbers.fix(formula)
    return ShareByTurn(formula)


def read_dephase(fields: Fields, node: Node, reading: Reading) -> Dephase:
    strength = reading.faults.attempt(_strength, node, reading)
    of = fields.optional("of", keyword, DEPHASED, "kind of dephasing")
    if of in (None, "all"):
        return Dephase(known(strength), "all", node.span)
    space = known(reading.space)
    if len(others := np.flatnonzero((space.degrees != 2) & (space.degrees != 0))):
        site = f"site {space.labels[others[0]]} has {space.degrees[others[0]]}"
        message = f"dephasing of the {of} needs two coin states on every site, but {site}"
        raise fields["of"].fault("unsupported", message, "leave out 'of', to dephase every mode")
    return Dephase(known(strength), "coin" if of == "coin" else "sites", node.span)
