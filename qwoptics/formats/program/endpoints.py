"""How a walk starts and ends: `input` and `measure`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from qwoptics.core.arrays import Complexes, Ints
from qwoptics.core.coincidences import require_photons
from qwoptics.core.diagnostics import Error, quoted
from qwoptics.formats.program.matrices import read_vector
from qwoptics.formats.program.povm import read_povm
from qwoptics.formats.program.qubits import read_qubits, require_register
from qwoptics.formats.program.reading import Reading
from qwoptics.formats.program.sites import read_site
from qwoptics.formats.program.tables import bit_text
from qwoptics.formats.syntax import nodes
from qwoptics.formats.syntax.document import Faults, Fields, items, keyed, keyword, known, match, pairs, text
from qwoptics.formats.syntax.formulas import Formula
from qwoptics.formats.syntax.nodes import Node
from qwoptics.formats.syntax.text import plain
from qwoptics.walk.coins import POLARIZATIONS
from qwoptics.walk.povm import NAMED
from qwoptics.walk.program import Input, Measure, Program
from qwoptics.walk.spaces import Coinless, Register, Space
from qwoptics.walk.steps import Batch

COIN_STATES = (*POLARIZATIONS, "uniform")
INPUTS = ("site", "sites", "amplitudes", "photons")
MEASURES = ("sites", "all")


@dataclass(frozen=True)
class _CoinFormulas:
    """A coin state whose amplitudes depend on parameters that a batch varies."""

    entries: list[Formula]
    node: Node

    def __call__(self, batch: Batch) -> Complexes:
        """Shape (coin states, batch), normalised."""
        states = np.array([np.broadcast_to(each(batch.parameters), batch.size) for each in self.entries])
        return _normalised(states.astype(complex), self.node)


@dataclass(frozen=True)
class Start:
    """A walker with `amplitudes[k]` in coin state `coins[k]` of the site with the number `sites[k]`.

    With an `overlap`, each k is a photon of its own.
    """

    sites: Ints
    coins: Ints
    amplitudes: Complexes
    overlap: float | None = None
    in_batch: _CoinFormulas | None = None

    @staticmethod
    def of(by_site: Mapping[int, Complexes]) -> Start:
        """From the amplitudes of each site's coin states."""
        sites = np.repeat(list(by_site), [len(coin) for coin in by_site.values()])
        coins = np.concatenate([np.arange(len(coin)) for coin in by_site.values()])
        amplitudes = np.concatenate(list(by_site.values()))
        lit = amplitudes != 0
        return Start(sites[lit], coins[lit], amplitudes[lit])

    def on(self, space: Space) -> Input:
        modes = space.modes(space.indices(self.sites), self.coins)
        if self.overlap is None:
            return Input(modes, self.amplitudes, in_batch=self.in_batch)
        return Input.of_photons(modes.tolist(), self.overlap)


def read_input(node: Node, reading: Reading) -> Input | Start:
    """The input; on the line or the plane, whose extent is not known yet, a `Start`."""
    if isinstance(node, nodes.Mapping):
        fields = Fields(node, (*INPUTS, "coin", "overlap"), reading.faults)
        form = fields.one_of(*INPUTS)
        if form != "site":
            fields.refuse(["coin"], f"with '{form}'")
        if form != "photons":
            fields.refuse(["overlap"], "without 'photons'")
        if form == "amplitudes":
            return _amplitudes(fields[form], reading)
        if form == "photons":
            start = _photons(fields, reading)
        elif form == "site":
            start = _batched_start(fields, reading) or _start(fields, reading)
        else:
            start = _spread(fields[form], reading)
        space = known(reading.space)
        return start if space.unbounded else start.on(space)
    space = known(reading.space)
    if isinstance(node, nodes.Scalar) and plain(node.text)[:1].isalpha() and len(node.text) > 1:
        keyword(node, ("uniform",), "input")
        modes: Ints = np.sort(space.modes(*_bounded(node, space).arcs))
        return Input(modes, np.full(len(modes), len(modes) ** -0.5, complex))
    if not isinstance(space, Register):
        raise node.mismatch("uniform, or a mapping such as {site: 0, coin: H}")
    what = "a bit string, uniform, or a mapping such as {amplitudes: [...]}"
    return Input.basis(_basis_state(node, space, what))


def spelled_out(node: Node, program: Program, own: Node | None) -> Node:
    """An input that replaces the program's `own`, with its two short forms as the mappings they stand for.

    A list is the amplitudes, and a polarization is on the program's own site.
    """
    if isinstance(node, nodes.Sequence):
        entries: dict[str, Node] = {"amplitudes": node}
    elif isinstance(node, nodes.Scalar) and match(node.text, POLARIZATIONS):
        # The site as it is written, if it is, so that it still follows the parameters.
        site = Fields(own, ("site",), Faults()).get("site") if isinstance(own, nodes.Mapping) else None
        entries = {"site": site or _only_site(program, node), "coin": node}
    elif isinstance(node, nodes.Scalar) and len(node.text) == 1 and not isinstance(program.space, Register):
        raise node.mismatch("a polarization H, V, D, A, R or L, or a mapping such as {site: 0, coin: H}")
    else:
        return node
    named: list[tuple[Node, Node]] = [(node.reworded(key), value) for key, value in entries.items()]
    return nodes.Mapping(named, node.origin, node.line, node.column)


def _only_site(program: Program, polarization: Node) -> Node:
    space = program.space
    sites = np.unique(space.site_of_path[program.input.modes % space.paths if program.input else 0])
    if len(sites) > 1:
        message = f"the program starts on {len(sites):,} sites, so {polarization.shown()} names no one state"
        raise polarization.fault("ambiguous", message, "give the site too, as in {site: 0, coin: H}")
    return nodes.Scalar(space.labels[sites[0]], False, polarization.origin)


def _basis_state(node: Node, space: Register, what: str) -> int:
    bits = bit_text(node, what)
    if len(bits) != space.qubits:
        advice = "keep its leading zeros: in JSON, quote it" if len(bits) < space.qubits else ""
        message = f"the input {quoted(bits)} has {len(bits)} bits, but the register has {space.qubits} qubits"
        raise node.fault("size", message, advice)
    return int(bits, 2)


def _bounded(node: Node, space: Space) -> Space:
    if space.unbounded:
        message = f"the {space.kind} is unbounded, so an input cannot cover all of it"
        raise node.fault("unsupported", message, "name its sites, with 'site' or 'sites'")
    return space


def _amplitudes(node: Node, reading: Reading) -> Input:
    space = _bounded(node, known(reading.space))
    size = 2 * space.paths
    state = _normalised(read_vector(node, reading, size, f"the space has {size:,} modes"), node)
    modes = np.flatnonzero(state)
    if space.degrees.sum() < size and len(spare := np.setdiff1d(modes, space.modes(*space.arcs))):
        why = "no node of the graph has this mode"
        if not isinstance(space, Coinless):
            site = space.labels[space.site_of_mode[0, spare[0] % space.paths]]
            why = f"it is the spare mode of site {site}, and no coin state"
        raise node.fault("bad-value", f"amplitude {spare[0]} has to be 0: {why}")
    return Input(modes, state[modes])


def _normalised(state: Complexes, node: Node) -> Complexes:
    """A state, or one in each column. It is scaled first, so that tiny amplitudes do not underflow."""
    parts = np.stack([state.real, state.imag])
    if not (largest := abs(parts).max(axis=(0, 1), initial=0)).all():
        raise node.fault("bad-value", "every amplitude is 0, so this is not a state")
    parts = parts / largest
    real, imag = parts / np.linalg.norm(parts, axis=(0, 1))
    return np.asarray(real + 1j * imag)


def _start(fields: Fields, reading: Reading) -> Start:
    if isinstance(reading.space, Coinless) and "coin" in fields and text(fields["coin"]) != "0":
        raise fields.keys["coin"].fault("conflict", "in continuous time the walker has no coin")
    site = fields.required("site", read_site, reading)
    degree = None if site is None else _degree(fields["site"], site, known(reading.space))
    node = fields.get("coin") or fields.node.reworded("0")
    coin = _coin_state(node, reading, degree)
    return Start.of({known(site): _normalised(coin, node) if isinstance(node, nodes.Sequence) else coin})


def _batched_start(fields: Fields, reading: Reading) -> Start | None:
    """The start on one site, if a batch is to vary the amplitudes of its coin."""
    node = fields.get("coin")
    if not (reading.batched_input and isinstance(node, nodes.Sequence)):
        return None
    rule = _CoinFormulas([reading.numbers.formula(entry) for entry in node.items], node)
    if not any(each.batched for each in rule.entries) or any(each.random for each in rule.entries):
        return None
    site, degree = read_site(fields["site"], reading), len(node)
    if degree != _degree(fields["site"], site, known(reading.space)):
        return None
    return Start(np.full(degree, site), np.arange(degree), rule(Batch(1))[:, 0], in_batch=rule)


def _photons(fields: Fields, reading: Reading) -> Start:
    node, faults = fields["photons"], reading.faults
    overlap = fields.optional("overlap", reading.numbers.fraction)
    entries = items(node, "a list of photons, such as [{site: 0, coin: H}, {site: 0, coin: V}]")
    if not entries:
        raise node.fault("size", "'photons' lists no photon")
    require_photons(len(entries), node.span)
    if len(entries) > 2 and overlap not in (None, 1):
        message = f"an overlap below 1 is for two photons, and there are {len(entries)}"
        faults.error(fields["overlap"], "unsupported", message)
    photons = faults.each(lambda entry: _photon(entry, reading), entries)
    if len(set(photons)) == 1 and overlap not in (None, 1):
        why = "there is only one photon" if len(photons) == 1 else "two photons in one mode are alike"
        faults.warn(fields.keys["overlap"], "no-effect", f"'overlap' has no effect: {why}")
    sites, coins = np.array(photons).T
    alike = None if len(photons) == 1 else 1.0 if overlap is None else overlap
    return Start(sites, coins, np.ones(len(photons), complex), alike)


def _photon(node: Node, reading: Reading) -> tuple[int, int]:
    """Its site and coin state."""
    if isinstance(node, nodes.Scalar) and isinstance(space := known(reading.space), Register):
        return divmod(_basis_state(node, space, "a bit string"), space.paths)[::-1]
    fields = Fields(node, ("site", "coin"), reading.faults, "a photon, such as {site: 0, coin: H}")
    start = _start(fields, reading)
    if len(start.coins) > 1:
        message = "each of the photons starts in one mode, and this coin state is spread over several"
        raise fields["coin"].fault("unsupported", message, "give H, V or a number, and turn it with a coin")
    return int(start.sites[0]), int(start.coins[0])


def _spread(node: Node, reading: Reading) -> Start:
    """Several sites, normalised together. A coin state that is named has the length 1."""
    what = "sites with their amplitudes, such as {0: [1, 0], 2: [0, i]}"
    entries = keyed(node, lambda key: read_site(key, reading), reading.faults, what)
    if not pairs(node):
        raise node.mismatch(what)

    def coin(site: int, key: Node, value: Node) -> Complexes:
        degree = _degree(key, site, known(reading.space))
        if isinstance(value, nodes.Scalar) and not match(value.text, COIN_STATES):
            if degree > 1 and not value.text.isalpha() and value.text:
                message = f"{value.shown()} may be an amplitude or the number of a coin state"
                raise value.fault("ambiguous", message, "list the site's amplitudes, as in [1, 0]")
            if degree == 1:
                return np.array([reading.numbers.number(value)])
        return _coin_state(value, reading, degree)

    coins = {site: reading.faults.attempt(coin, site, *entry) for site, entry in entries.items()}
    if len(entries) < len(pairs(node)):
        raise Error
    start = Start.of({site: known(each) for site, each in coins.items()})
    return replace(start, amplitudes=_normalised(start.amplitudes, node))


def _degree(node: Node, site: int, space: Space) -> int:
    degree = 2 if space.unbounded else int(space.degrees[site])
    if not degree:
        raise node.fault("no-such-site", f"site {site} has no edge, so no walker can stand on it")
    return degree


def _coin_state(node: Node, reading: Reading, degree: int | None) -> Complexes:
    """A list of amplitudes is taken as it stands."""
    if isinstance(node, nodes.Sequence):
        return read_vector(node, reading, degree, f"the site has {degree} coin states")
    written = plain(text(node, "a coin state, or a list of amplitudes"))
    name = match(written, COIN_STATES)
    if name is None and written.isalpha() and not reading.numbers.parameter(written):
        name = keyword(node, COIN_STATES, "coin state")
    if name == "uniform":
        return np.full(known(degree), known(degree) ** -0.5, complex)
    if name not in (None, "H", "V"):
        if known(degree) != 2:
            raise node.fault("coin-size", f"{name} is a state of two, but the site has {degree} coin states")
        return np.asarray(POLARIZATIONS[known(name)], complex)
    state = "HV".index(name) if name else reading.numbers.integer(node, what="a coin state")
    if not 0 <= state < known(degree):
        raise node.fault("coin-size", f"there is no coin state {state}: they are 0 to {known(degree) - 1}")
    return np.asarray(np.arange(known(degree)) == state, complex)


def read_measure(node: Node, reading: Reading) -> Measure:
    if not isinstance(node, nodes.Mapping):
        text(node, "sites, all, or a mapping such as {qubits: [1, 2]}")
        if isinstance(node, nodes.Scalar) and (name := match(node.text, NAMED)):
            raise node.fault("bad-value", f"'{name}' is a povm", f"write measure: {{povm: {name}}}")
        return Measure("all" if keyword(node, MEASURES, "measurement") == "all" else "sites")
    fields = Fields(node, ("qubits", "povm"), reading.faults)
    if fields.one_of("qubits", "povm") == "povm":
        return Measure("povm", povm=read_povm(fields["povm"], reading))
    require_register(node, reading, "measuring qubits")
    return Measure("qubits", read_qubits(fields["qubits"], reading))
