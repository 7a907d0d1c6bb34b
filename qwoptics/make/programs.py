"""The four shapes of a program, and their graphs, functions and inputs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike, NDArray

from qwoptics.formats.loading import from_dict
from qwoptics.make.pieces import (
    File,
    Function,
    Graph,
    Matrix,
    Number,
    Observable,
    Oracle,
    Povm,
    Site,
    Sites,
    Start,
    Step,
    given,
)
from qwoptics.walk.program import Program

if TYPE_CHECKING:
    import networkx as nx

Scheme = Literal["ancilla", "no-ancilla"]
Parameters = Mapping[str, complex | str | Sequence[Any] | NDArray[Any]]
Sweep = Mapping[str, object]
Input = Start | str | ArrayLike


def algorithm(
    kind: Literal["deutsch", "deutsch-jozsa", "bernstein-vazirani", "simon", "grover"],
    oracle: Oracle,
    *,
    scheme: Scheme | None = None,
    iterations: int | None = None,
    measure: Literal["all"] | None = None,
    sweep: Sweep | None = None,
    name: str | None = None,
) -> Program:
    """An algorithm that asks a question of a function.

    Args:
        kind: Which algorithm.
        oracle: An expression over x1, x2, ..., a Python function of those bits, or what `function` gives.
        scheme: `no-ancilla` unless it is given.
        iterations: Grover's rounds, in place of the best number.
        measure: `all` gives Deutsch-Jozsa a detector for every outcome.
        sweep: The settings of the bench, such as `{"oracle": "all"}`.
        name: For drawings and sheets.

    Example:
        >>> qwoptics.simulate(make.algorithm("deutsch-jozsa", "x1 xor x2")).answer
        'balanced'
    """
    options = given(scheme=scheme, iterations=iterations, measure=measure, sweep=sweep, name=name)
    return _program(algorithm=kind, oracle=oracle, **options)


def box(
    oracle: Oracle, *, scheme: Scheme | None = None, sweep: Sweep | None = None, name: str | None = None
) -> Program:
    """An oracle alone.

    Args:
        oracle, scheme, sweep, name: As for `algorithm`.

    Example:
        >>> qwoptics.count(qwoptics.compile(make.box("x1 xor x2"))).total
        2
    """
    return _program(oracle=oracle, scheme=scheme, sweep=sweep, name=name)


def walk(
    graph: Literal["line", "plane"] | Graph | nx.Graph[Any],
    steps: Iterable[Step],
    *,
    input: Input | None = None,
    measure: Literal["sites", "all"] | None = None,
    observe: Mapping[str, Observable] | None = None,
    parameters: Parameters | None = None,
    seed: int | str | None = None,
    sweep: Sweep | None = None,
    name: str | None = None,
) -> Program:
    """A walk on a graph.

    Args:
        graph: `line`, `plane`, a networkx graph, or what `graph` gives.
        steps: First to last.
        input: What `start` gives, `uniform`, or amplitudes. Without it the program is its whole unitary.
        measure: What the detectors tell apart. The optimizer then keeps only the probabilities.
        observe: What `observable` gives, by name. A `Result` has their values in `observed`.
        parameters: Named numbers or lists, for the expressions in the steps and for `bind` and `sweep`.
        seed: Which draw `random` and `normal` give in expressions.
        sweep: The values of each parameter that the experiment varies, or of `input`, `seed` or `basis`.
        name: For drawings and sheets.

    Example:
        >>> step = [make.coin("H"), make.shift({0: -1, 1: +1})]
        >>> program = make.walk("line", [make.repeat(2, step)], input=make.start(0, "H"))
        >>> qwoptics.simulate(program).probabilities
        {'-2': 0.25, '0': 0.5, '2': 0.25}
    """
    return _program(
        graph=graph,
        steps=steps,
        input=input,
        measure=measure,
        observe=observe,
        parameters=parameters,
        seed=seed,
        sweep=sweep,
        name=name,
    )


def continuous(
    graph: Graph | nx.Graph[Any],
    time: Number,
    *,
    rate: Number | None = None,
    hamiltonian: Literal["adjacency", "laplacian"] | None = None,
    marked: Sites | None = None,
    input: Input | None = None,
    measure: Literal["sites"] | None = None,
    observe: Mapping[str, Observable] | None = None,
    parameters: Parameters | None = None,
    seed: int | str | None = None,
    sweep: Sweep | None = None,
    name: str | None = None,
) -> Program:
    """A walk in continuous time: exp(-iHt), with H = -rate · C - Σ |w><w|.

    Args:
        graph: A finite one, as for `walk`. The weights of its edges count.
        time: t.
        rate: 1 unless it is given.
        hamiltonian: C is the adjacency matrix A, or for `laplacian` A - D.
        marked: The sites w.
        input, measure, observe, parameters, seed, sweep, name: As for `walk`, but the walker has no coin.

    Example:
        >>> hop = make.continuous(make.graph(path=2), "pi/4", input=make.start(0))
        >>> qwoptics.simulate(hop).probabilities
        {'0': 0.5, '1': 0.5}
    """
    evolution = given(time=time, rate=rate, hamiltonian=hamiltonian, marked=marked)
    notes = given(observe=observe, parameters=parameters, seed=seed, sweep=sweep, name=name)
    return _program(graph=graph, continuous=evolution, input=input, measure=measure, **notes)


def circuit(
    qubits: int,
    steps: Iterable[Step],
    *,
    input: Input | None = None,
    measure: Literal["sites", "all"] | Sequence[int] | Povm | None = None,
    observe: Mapping[str, Observable] | None = None,
    scheme: Scheme | None = None,
    parameters: Parameters | None = None,
    seed: int | str | None = None,
    sweep: Sweep | None = None,
    name: str | None = None,
) -> Program:
    """A walk on a register. Qubit 0 is the polarization, and the others name the path.

    Args:
        qubits: How many.
        input: A bit string, or as for `walk`.
        measure: The qubits to read, what `povm` gives, or as for `walk`.
        scheme: For the oracles among the steps.
        steps, observe, parameters, seed, sweep, name: As for `walk`.

    Example:
        >>> bell = make.circuit(2, [make.gate("h", 0), make.gate("cx", 0, 1)], input="00")
        >>> qwoptics.simulate(bell).probabilities
        {'00': 0.5, '11': 0.5}
    """
    read = measure if measure is None or isinstance(measure, str | dict) else {"qubits": measure}
    return _program(
        qubits=qubits,
        steps=steps,
        input=input,
        measure=read,
        observe=observe,
        scheme=scheme,
        parameters=parameters,
        seed=seed,
        sweep=sweep,
        name=name,
    )


def povm(elements: Literal["trine", "sic"] | Iterable[Matrix] | Mapping[Any, Matrix]) -> Povm:
    """Any measurement, for the `measure` of a circuit.

    Args:
        elements: Each a matrix, or a vector v for |v><v|. A mapping gives their labels, and otherwise they
            count from 0. `trine` and `sic` measure one qubit.

    Example:
        >>> qwoptics.simulate(make.circuit(1, [], input="1", measure=make.povm("trine"))).probabilities
        {'1': 0.5, '2': 0.5}
    """
    return Povm(given(povm=elements))


def graph(
    *,
    cycle: int | str | None = None,
    path: int | str | None = None,
    grid: tuple[int | str, int | str] | None = None,
    hypercube: int | str | None = None,
    complete: int | str | None = None,
    edges: ArrayLike | None = None,
    file: File | None = None,
    edge: Literal["reflect"] | None = None,
) -> Graph:
    """A finite graph, given in one of its forms.

    Args:
        cycle, path, complete: The number of sites.
        grid: The two sides of a periodic grid.
        hypercube: Its dimension.
        edges: Pairs of sites, each with its weight if it has one.
        file: A file that holds the graph.
        edge: On a path, `reflect` turns back a walker that would step off.

    Example:
        >>> make.graph(path=8, edge="reflect")
        {'path': 8, 'edge': 'reflect'}
    """
    sized = given(cycle=cycle, path=path, grid=grid, hypercube=hypercube, complete=complete)
    return Graph(sized | given(edges=edges, file=file, edge=edge))


def function(
    expression: str | None = None,
    *,
    table: str | ArrayLike | Mapping[str, int | str] | None = None,
    secret: str | None = None,
    marked: Sites | None = None,
    period: str | None = None,
    file: File | None = None,
    bits: int | None = None,
    variables: Sequence[str] | None = None,
) -> Function:
    """An oracle's function, given in one of its forms. Bit strings are text.

    Args:
        expression: With `not`, `and`, `xor` and `or`.
        table: The outputs, f(0...0) first.
        secret: s, for f(x) = s·x.
        marked: The inputs where f is 1, or the marked sites of a graph.
        period: a, for Simon's f(x) = f(x xor a).
        file: A truth table or a DIMACS file.
        bits: The number of inputs, where the form leaves it open.
        variables: The expression's names, most significant first.

    Example:
        >>> qwoptics.simulate(make.algorithm("grover", make.function(marked=["101"]))).answer
        '101'
    """
    form = given(expression=expression, table=table, secret=secret, marked=marked, period=period, file=file)
    return Function(form | given(bits=bits, variables=variables))


def start(site: Site, coin: int | Literal["H", "V", "D", "A", "R", "L", "uniform"] | ArrayLike = 0) -> Start:
    """A walker on one site, as the `input` of a program or of `simulate`.

    Args:
        site: Where it stands.
        coin: A coin state by number or name, or its amplitudes, which are normalised.

    Example:
        >>> make.start(0, [1, 1j])
        {'site': 0, 'coin': [1, 1j]}
    """
    return Start(given(site=site, coin=coin))


def observable(
    *, sites: Sites | None = None, coin: Literal["X", "Y", "Z"] | Matrix | None = None
) -> Observable:
    """f(site) ⊗ C, for a walk's `observe`. A part that is left out is 1.

    Args:
        sites: f, as an expression in `x`; or the sites where it is 1, and 0 elsewhere.
        coin: C, as the name of a Pauli matrix or as any Hermitian matrix.

    Example:
        >>> make.observable(sites="x", coin="X")
        {'sites': 'x', 'coin': 'X'}
    """
    return Observable(given(sites=sites, coin=coin if isinstance(coin, str | None) else {"matrix": coin}))


def superposition(sites: Mapping[Site, ArrayLike]) -> Start:
    """A walker on several sites at once, as an `input`.

    Args:
        sites: For each, the amplitudes of its coin states. They are normalised together.

    Example:
        >>> make.superposition({0: [1, 0], 2: [0, 1j]})
        {'sites': {0: [1, 0], 2: [0, 1j]}}
    """
    return Start(given(sites=sites))


def photons(*starts: Start | str, overlap: Number | None = None) -> Start:
    """Several photons, as an `input`.

    Args:
        starts: For each what `start` gives, with one coin state; or on a register a bit string.
        overlap: For two, the visibility of their Hong-Ou-Mandel dip. By default it is 1.

    Example:
        >>> pair = make.photons(make.start(0, "H"), make.start(0, "V"))
        >>> step = [make.coin("H"), make.shift({0: -1, 1: +1})]
        >>> qwoptics.simulate(make.walk("line", step, input=pair)).probabilities
        {'-1 -1': 0.5, '1 1': 0.5}
    """
    return Start(given(photons=list(starts), overlap=overlap))


def _program(*, input: Input | None = None, **fields: object) -> Program:
    written = input if input is None or isinstance(input, str | int | Mapping) else {"amplitudes": input}
    program = from_dict(given(**fields, input=written), name="<make>")
    assert isinstance(program, Program)
    return program
