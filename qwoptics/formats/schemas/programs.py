"""The JSON Schema of a program."""

from __future__ import annotations

from qwoptics.formats.program import coin_reader, continuous, endpoints, graphs, noise, oracles, step_reader
from qwoptics.formats.program import reader as programs
from qwoptics.formats.schemas.terms import (
    BITS,
    EXPECT,
    FILE,
    FRACTION,
    NOTES,
    NUMBER,
    TEXT,
    Schema,
    about,
    any_key_of,
    either,
    keyed,
    list_of,
    one_key_of,
    one_or_more,
    or_null,
    record,
    when,
    whole,
    without,
    words,
)
from qwoptics.optics.targets import TARGETS
from qwoptics.walk.algorithms import ALGORITHMS, SCHEMES
from qwoptics.walk.gates import GATES
from qwoptics.walk.povm import NAMED

_IN_RADIANS = "In radians, or with a unit as in 45deg."
_STEPS = or_null(list_of({"$ref": "#/definitions/step"}))
_SITE = either(NUMBER, list_of(whole()))
_SITES = either(TEXT, list_of(_SITE))
_QUBITS = one_or_more(whole(0))
_MATRIX = {
    "matrix": about("A unitary matrix, row by row.", list_of(list_of(NUMBER))),
    "file": about("A unitary matrix in a .npy or .csv file.", FILE),
}

_ELEMENT = about("A matrix, or a vector v for |v><v|.", either(list_of(NUMBER), list_of(list_of(NUMBER))))
_POVM = either(words(NAMED), list_of(_ELEMENT), keyed(_ELEMENT))
_ORACLE = either(
    TEXT,
    record(
        {
            "expression": about("A formula over x1, x2, ... with not, and, xor and or.", TEXT),
            "table": about(
                "The function's values, f(0...0) first.", either(TEXT, list_of(BITS), keyed(BITS))
            ),
            "secret": about("The bit string s of f(x) = s.x.", one_or_more(BITS)),
            "marked": about("The inputs where f is 1; on a graph, the sites that get the phase -1.", _SITES),
            "period": about("The bit string a for which f(x) = f(x xor a).", one_or_more(BITS)),
            "file": about("A truth table in a .csv file, or a formula in a DIMACS .cnf file.", FILE),
            "bits": about("The number of input bits.", whole(1)),
            "variables": about("The expression's variables, leftmost bit first.", one_or_more(TEXT)),
        }
    )
    | one_key_of(oracles.FORMS),
)

_EDGE = {"type": "array", "items": [whole(0), whole(0), NUMBER], "minItems": 2, "maxItems": 3}
_GRAPH = either(
    words(graphs.UNBOUNDED),
    record(
        {
            "cycle": about("A ring of this many sites.", whole(1)),
            "path": about("A row of this many sites.", whole(1)),
            "edge": about("At an end of the path the walker stays and flips its coin.", words(graphs.EDGES)),
            "grid": about("A periodic grid of these two sizes.", list_of(whole(1), 2)),
            "hypercube": about("The hypercube of this dimension.", whole(1)),
            "complete": about("The complete graph on this many sites.", whole(2)),
            "edges": about(
                "Pairs of sites, numbered from 0, each with a weight if it has one.", list_of(_EDGE)
            ),
            "file": about("An edge table, an adjacency matrix, or another file of a graph.", FILE),
        }
    )
    | one_key_of(graphs.KINDS)
    | {"dependencies": {"edge": ["path"]}},
)

_PHOTON = record(
    {
        "site": about("Where the photon starts.", _SITE),
        "coin": about("Its coin state: H, V or a number.", whole(0)),
    }
) | {"required": ["site"]}
_INPUT = either(
    BITS,
    words(["uniform"]),
    record(
        {
            "site": about("Where the walker starts.", _SITE),
            "coin": about(
                "A coin state by name or number, or the amplitude of each.",
                either(words(endpoints.COIN_STATES), whole(0), list_of(NUMBER)),
            ),
            "sites": about(
                "The amplitudes of the coin states on each of several sites, normalised together.",
                keyed(one_or_more(NUMBER)),
            ),
            "photons": about("Several photons, each in one mode.", list_of(either(BITS, _PHOTON))),
            "overlap": about("The visibility of two photons' Hong-Ou-Mandel dip. By default 1.", FRACTION),
            "amplitudes": about("The whole state, in the order coin, position.", list_of(NUMBER)),
        }
    )
    | one_key_of(endpoints.INPUTS)
    | {"dependencies": {"coin": ["site"], "overlap": ["photons"]}},
)

_ANGLES = {name: about(f"{name} of C(p, q, r, theta). {_IN_RADIANS}", NUMBER) for name in coin_reader.GENERAL}
_FORMS = {
    **{name: about(f"The angle of the {name} coin. {_IN_RADIANS}", NUMBER) for name in coin_reader.ONE_ANGLE},
    "phase": about(f"The same phase on every coin state. {_IN_RADIANS}", NUMBER),
    **_MATRIX,
}
_COIN = either(words(coin_reader.NAMES), record(_ANGLES), record(_FORMS) | one_key_of(_FORMS))

_OBSERVABLE = record(
    {
        "sites": about("A function of the site x, or a list of the sites where it is 1.", _SITES),
        "coin": about("A Hermitian matrix on a two-state coin, such as X.", _COIN),
    }
) | {"minProperties": 1}

STEP: Schema = record(
    {
        "coin": about("Turns the coin. Its angles may depend on the site x and the step t.", _COIN),
        "at": about("The sites that get the coin or the loss: a list, or a condition on x.", _SITES),
        "except": about(
            "The sites that do not get the coin or the loss: a list, or a condition on x.", _SITES
        ),
        "shift": about(
            "The sites that each coin state moves, as in {0: -1, 1: +1}, or in pairs; or flip-flop.",
            either(words(["flip-flop"]), keyed(either(whole(), list_of(whole(), 2)))),
        ),
        "along": about("The qubit that an odd move flips.", whole(1)),
        "oracle": about("A function, as a black box.", _ORACLE),
        "gate": about("A gate, as OpenQASM 3 defines it.", words(GATES)),
        "qubits": about("The gate's qubits, controls first. Qubit 0 is the coin.", _QUBITS),
        "angle": about(f"The gate's angle. {_IN_RADIANS}", NUMBER),
        "unitary": about("A matrix on the whole space.", record(_MATRIX) | one_key_of(_MATRIX)),
        "qasm": about("The gates of an OpenQASM file.", FILE),
        "absorb": about("The sites whose light leaves the walk for the detector `absorbed`.", _SITES),
        "loss": about(
            "The share of the power that is lost, from every coin state or from those named.",
            either(FRACTION, keyed(FRACTION)),
        ),
        "dephase": about("The share of the coherence that is lost.", FRACTION),
        "of": about("What loses its coherence. By default, all modes.", words(noise.DEPHASED)),
        "repeat": about("How many times the steps beside it are taken.", whole(0)),
        "steps": about("The steps to repeat.", _STEPS),
        "barrier": about("Starts a stage of this name, which the optimizer keeps apart.", TEXT),
    }
) | {
    **one_key_of(step_reader.BESIDE),
    "dependencies": {key: any_key_of(kinds) for key, kinds in step_reader.OWNERS.items()}
    | {"gate": ["qubits"], "repeat": ["steps"]},
    "not": {"required": ["at", "except"]},
    **when(
        "gate", [name for name in GATES if GATES[name].takes_angle], {"required": ["angle"]}, without("angle")
    ),
}

_CONTINUOUS = record(
    {
        "time": about("How long the walker evolves.", NUMBER),
        "rate": about("The hopping rate. By default 1.", NUMBER),
        "hamiltonian": about(
            "The graph's matrix in H. By default adjacency.", words(continuous.HAMILTONIANS)
        ),
        "marked": about("The sites whose energy is lower by 1.", _SITES),
    },
    "time",
)

_RANGE = record(
    {
        "from": about("The first value.", NUMBER),
        "to": about("The last value.", NUMBER),
        "points": about("How many values there are, evenly spaced, with both ends.", whole(1)),
    },
    "from",
    "to",
    "points",
)
_VALUES = either(_RANGE, one_or_more(one_or_more(NUMBER)))
_SWEEP = keyed(_VALUES) | {
    "properties": {
        "input": about(
            "Inputs or polarizations; on a register, all.", either(_VALUES, list_of(either(_INPUT, TEXT)))
        ),
        "oracle": about("Functions, or all that keep the promise.", either(_VALUES, list_of(_ORACLE))),
        "seed": about("Seeds of the disorder.", _VALUES),
        "basis": about("X, Y or Z for the coin, or for each qubit; or all.", _VALUES),
    }
}

PROGRAM: Schema = record(
    {
        **NOTES,
        "algorithm": about(
            "A whole algorithm round the oracle.", words([*ALGORITHMS, *programs.ABBREVIATIONS])
        ),
        "oracle": about("The function: an expression, or a mapping such as {table: 0110}.", _ORACLE),
        "scheme": about("Whether an oracle flips an ancilla or, by default, gives a phase.", words(SCHEMES)),
        "iterations": about("Grover's rounds. By default, the best number.", whole(0)),
        "graph": about("The sites that the walker moves on.", _GRAPH),
        "qubits": about(
            "The size of a register. Qubit 0 is the coin, and the others name the site.", whole(1)
        ),
        "parameters": about(
            "Numbers, lists or tables that expressions may name, and --set overrides.",
            or_null(keyed(one_or_more(one_or_more(one_or_more(NUMBER))))),
        ),
        "seed": about("Which draw random() and normal() give. By default 0.", whole(0)),
        "input": about("The first state. Without it the bench stands for its whole unitary.", _INPUT),
        "steps": about("What happens to the walker, first to last.", _STEPS),
        "continuous": about("In place of steps: exp(-iHt) on a finite graph, with no coin.", _CONTINUOUS),
        "measure": about(
            "What the detectors tell apart.",
            either(
                words(endpoints.MEASURES),
                record({"qubits": about("The qubits of a label, leftmost first.", _QUBITS)}, "qubits"),
                record(
                    {"povm": about("Any measurement of a register: an element for each label.", _POVM)},
                    "povm",
                ),
            ),
        ),
        "observe": about("Expectation values for `run` to report, by name.", or_null(keyed(_OBSERVABLE))),
        "target": about("The kind of bench to compile to. By default cubes.", words(TARGETS)),
        "sweep": about("The names that an experiment varies, each with its values.", or_null(_SWEEP)),
        "expect": EXPECT,
    }
) | {
    **any_key_of(programs.SHAPES),
    "dependencies": {
        "algorithm": {"required": ["oracle"], **without("input", "observe")},
        "oracle": without("graph", "qubits", "steps"),
        "graph": without("qubits"),
        "continuous": {
            "required": ["graph"],
            "properties": {"graph": {"type": "object"}},
            **without("steps", "scheme"),
        },
    },
    "allOf": [
        when("algorithm", ["grover"], {}, without("iterations")),
        when("graph", graphs.UNBOUNDED, {"required": ["input"]}),
    ],
}
