"""One JSON Schema for programs, netlists, hardware files and calibration files.

It gives editors the plain spelling of each key and keyword. The readers accept more spellings, and find
the faults that depend on meaning, such as a path that does not exist.
"""

from __future__ import annotations

from copy import deepcopy

from qwoptics.formats import calibration, hardware
from qwoptics.formats.netlist.detectors import POLARIZATIONS
from qwoptics.formats.netlist.parts import PLACE_KEYS, variable_keys
from qwoptics.formats.netlist.reader import PRESERVED
from qwoptics.formats.netlist.stages import BOXES
from qwoptics.formats.program import reader as programs
from qwoptics.formats.schemas.programs import PROGRAM, STEP
from qwoptics.formats.schemas.terms import (
    EXPECT,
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
    or_null,
    record,
    when,
    whole,
    words,
)
from qwoptics.optics.calibration import PART_FLAWS
from qwoptics.optics.parts import PARTS, Part
from qwoptics.optics.targets import TARGETS
from qwoptics.walk.algorithms import ALGORITHMS, SCHEMES


def schema() -> Schema:
    """The JSON Schema of the files, in draft 7, which is the one that editors know best.

    Returns:
        The schema, as data for `json.dumps`.

    Example:
        >>> "draft-07" in qwoptics.schema()["$schema"]
        True
    """
    kinds = {
        "program": PROGRAM,
        "netlist": _netlist(),
        "hardware": _hardware(),
        "calibration": _calibration(),
    }
    marks = {
        "netlist": ["netlist", "stages"],
        "program": programs.SHAPES,
        "calibration": calibration.SECTIONS,
        "hardware": list(hardware.SECTIONS),
    }
    # Until a key marks the kind of file, an editor offers the keys of all four.
    choice = either(*({"$ref": f"#/definitions/{kind}"} for kind in kinds))
    for kind, keys in reversed(marks.items()):
        choice = {"if": any_key_of(keys), "then": {"$ref": f"#/definitions/{kind}"}, "else": choice}
    return deepcopy(
        {
            "$schema": "http://json-schema.org/draft-07/schema#",
            "title": "qwoptics file",
            "description": "A program, a netlist, a hardware file or a calibration file.",
            "type": "object",
            **choice,
            "definitions": {**kinds, "step": STEP},
        }
    )


def _part() -> Schema:
    kinds = "\n".join(f"{part.name}, a {part.title}: {part.help}." for part in PARTS.values())
    keys = {name: _part_keys(part) for name, part in PARTS.items()}
    rules = [
        when("type", [name], record({"type": about(part.title, {}), **keys[name]}) | _required(part))
        for name, part in PARTS.items()
    ]
    # Until `type` is there, an editor offers the keys of every part.
    every = {
        key: about(value["description"], {}) for own in reversed(keys.values()) for key, value in own.items()
    }
    return record({"type": about(kinds, words(PARTS)), **every}, "type") | {"allOf": rules}


def _part_keys(part: Part) -> dict[str, Schema]:
    paths = list_of(whole(0), 2 if part.role == "coupler" else None) | {"uniqueItems": True}
    places = {
        "path": about("The path that the part sits on.", whole(0)),
        "through": about("The last path of a part that stands across several. Not on cubes.", whole(0)),
        "paths": about("The two paths of a coupler, or the paths that a permuter moves.", paths),
        "to": about("Where the light on each of a permuter's paths goes.", paths),
        "bins": about("For each round, the time bins that are coupled out.", list_of(paths)),
        "degrees": about("For each round, the phase in each time bin, in degrees.", list_of(list_of(NUMBER))),
    }
    units = {"degrees": NUMBER, "share": FRACTION, "paths": whole(1), "text": TEXT}
    keys = {key: places[key] for key in PLACE_KEYS[part.role]} | {
        each.name: about(each.help, words(each.choices) if each.choices else units[each.unit])
        for each in part.settings
    }
    if lists := {key: about(f"`{key}` in each setting.", list_of(keys[key])) for key in variable_keys(part)}:
        keys["varies"] = about("The keys that differ between the netlist's settings.", record(lists))
    return keys


def _required(part: Part) -> Schema:
    settings = [setting.name for setting in part.settings if not setting.optional]
    if part.role == "sink":
        return {"required": settings} | one_key_of(["path", "bins"])
    return {"required": [*(key for key in PLACE_KEYS[part.role] if key != "through"), *settings]}


def _names() -> Schema:
    run = {
        "bits": about("All the bit strings of this length.", whole(0)),
        "first": about("The first of a run of integers. By default 0.", whole()),
        "count": about("How many integers the run has.", whole(0)),
    }
    return or_null(either(record(run) | one_key_of(["bits", "count"]), list_of(TEXT) | {"uniqueItems": True}))


def _netlist() -> Schema:
    xor = record({"xor": about("The number of last bits of the path that may change.", whole(0))}, "xor")
    stage = {
        "name": about("A stage named `oracle` is a black box.", TEXT),
        "joined": about(
            "Whether this is the next step of the walk in the stage before.", {"type": "boolean"}
        ),
        "box": about("The kind of function that this oracle may hold.", either(words(BOXES), xor)),
        "rounds": about("How many times light passes this stage, which is the loop.", whole(1)),
        "parts": about("In the order that light meets them.", or_null(list_of(_part()))),
    }
    source = {
        "path": about("Where the photon enters. By default 0.", whole(0)),
        "polarization": about("By default H.", words(POLARIZATIONS)),
        "entrance": about("The program's number for this path.", whole(0)),
    }
    detector = {
        "label": about("The outcome. Detectors that share a label add up.", TEXT),
        "path": about("The path that it watches.", whole(0)),
        "polarization": about("Without this it sees both.", or_null(words(POLARIZATIONS))),
    }
    keys = {
        "netlist": about("Marks a netlist, and gives the version of the format.", NOTES["version"]),
        **NOTES,
        "target": about("The kind of bench. By default cubes.", words(TARGETS)),
        "algorithm": about("How `run` reads an answer from the light.", words(ALGORITHMS)),
        "scheme": about("The scheme of the oracles on this bench.", words(SCHEMES)),
        "preserve": about("What the optimizer has to keep.", words(PRESERVED)),
        "expect": EXPECT,
        "paths": about("The number of paths, which are numbered from 0.", whole(1)),
        "kets": about("The names of the program's paths.", _names()),
        "polarization_qubit": about("The program's qubit that the polarization holds.", whole(0)),
        "labels": about("All the outcomes in order, whether or not they have a detector.", _names()),
        "unordered": about("Labels that are numbers only name nodes, and have no mean.", {"type": "boolean"}),
        "source": about("Without it the netlist stands for its whole unitary.", or_null(record(source))),
        "entrances": about("Where each path of the program comes in.", or_null(list_of(whole(0)))),
        "exits": about(
            "Where each path of the program leaves; null if no light reaches it.",
            or_null(list_of(or_null(whole(0)))),
        ),
        "measured_paths": about(
            "Where each path of the program enters the last stage, `measure`, which is kept as it is.",
            or_null(list_of(whole(0))),
        ),
        "sources": about("Several photons, in place of `source`.", or_null(list_of(record(source)))),
        "overlap": about("The visibility of two photons' Hong-Ou-Mandel dip. By default 1.", FRACTION),
        "settings": about(
            "The settings of a sweep, each with the values of the swept names.", or_null(list_of(keyed(TEXT)))
        ),
        "stages": about("In the order that light meets them.", or_null(list_of(record(stage)))),
        "detectors": about(
            "Without this, each path has one, labelled with its number.",
            or_null(list_of(record(detector, "path"))),
        ),
    }
    return record(keys, "netlist", "paths", "stages")


def _hardware() -> Schema:
    units = {
        "angle": ("In radians, or as in 0.4deg.", NUMBER | {"minimum": 0}),
        "share": ("From 0 to 1, or as in 98%.", FRACTION),
        "ratio": ("Above 0.", NUMBER | {"minimum": 0}),
        "time": ("With its unit, as in 46ns.", {"type": "string"}),
    }
    figures = {
        name: about(f"{figure.help} {units[figure.unit][0]}", units[figure.unit][1])
        for name, figure in hardware.FIGURES.items()
    }
    sections = {
        name: about(
            f"Every {PARTS[name].title if name in PARTS else name}. What is left out is ideal.",
            or_null(record({key: figures[key] for key in keys})),
        )
        for name, keys in hardware.SECTIONS.items()
    }
    return record({**NOTES, **sections})


def _calibration() -> Schema:
    zero = about(
        "What the dial reads when the part is at 0 degrees, with its unit, as in 12.5deg.",
        either({"type": "string"}, {"const": 0}),
    )
    sense = about("+1 if the reading rises with the angle, and -1 if it falls.", {"enum": [1, -1]})
    names = {"propertyNames": {"pattern": f"^(?:{'|'.join(calibration.SYMBOLS)}){calibration.NUMBERING}$"}}
    parity = about(
        "The reflections between the source and a wave plate. If odd, its angle is negated.",
        {"enum": [*calibration.PARITIES]},
    )
    determined = about("False for a zero that a fit could not determine.", {"type": "boolean"})
    mounts = (
        keyed(
            either(
                zero, record({"zero": zero, "sense": sense, "reflections": parity, "determined": determined})
            )
        )
        | names
    )
    about_mounts = "The mounts, by the names that the sheet gives their parts, such as HWP1."
    arms = {"pattern": f"^(?:{'|'.join(calibration.PHASE_SYMBOLS)}){calibration.NUMBERING}$"}
    angle = either({"type": "string"}, {"const": 0})
    phases = keyed(angle) | {"propertyNames": arms}
    about_phases = "The phase on each coupler's second path, or on a displacer's H, as in BS2: 37deg."
    trims = keyed(angle) | {"propertyNames": {"pattern": "^T[0-9]+$"}}
    units = {"retardance": angle, "reflectance": FRACTION, "imbalance": NUMBER | {"exclusiveMinimum": 0}}
    part = record({name: about(flaw.help, units[name]) for name, flaw in PART_FLAWS.items()})
    detector = {
        "efficiency": about("Relative to the best detector.", FRACTION),
        "background": about(
            "Its counts with no light, for each row, or each second where rows have times.",
            NUMBER | {"minimum": 0},
        ),
    }
    keys = {
        "mounts": about(about_mounts, or_null(mounts)),
        "phases": about(about_phases, or_null(phases)),
        "trims": about("The degrees to add at each trim, as in T1: -12deg.", or_null(trims)),
        "parts": about("The flaws of single parts, by their names.", or_null(keyed(part))),
        "detectors": about("The detectors, by their labels.", or_null(keyed(record(detector)))),
        "bench": about("The fingerprint of the bench that was fitted.", TEXT),
    }
    return record({**NOTES, **keys}) | any_key_of(calibration.SECTIONS)
