"""Draws the gallery from the programs in circuits/gallery, and fills in its table of benches."""

import re
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import qwoptics
from qwoptics.report import panels
from qwoptics.report.correlations import correlation_map
from qwoptics.report.figure_names import Curve, figure_curves
from qwoptics.report.figures import new_figure, saved

FOLDER = Path(__file__).parent
PROGRAMS = FOLDER.parents[2] / "circuits" / "gallery"
PAGE = FOLDER.parents[1] / "learn" / "gallery.md"


@contextmanager
def entry(name, program=None):
    """The program of this name, or another, and two panels that are saved under the name."""
    with new_figure(7.2, 2.7, "the gallery") as figure:
        figure.set_layout_engine("constrained")
        yield qwoptics.load(PROGRAMS / f"{program or name}.yaml"), *figure.subplots(1, 2)
        (FOLDER / f"{name}.svg").write_bytes(saved(figure, "svg"))


def by_site(axes, result, style, label):
    """On the sites that are lit: every other one."""
    chances = result.probabilities.nonzero()
    errors = result.errors and np.array([result.errors.probabilities[site] for site in chances])
    panels.curve(
        axes, np.array(list(chances), int), Curve(np.array([*chances.values()]), errors), style, label
    )
    axes.set(xlabel="site", ylabel="probability")


def by_step(axes, result, name, style=0, label=None):
    curve = figure_curves(result, result.history)[name]
    panels.curve(axes, np.arange(len(curve.values)), curve, style, label)
    axes.set(xlabel="step", ylabel=name)


def transition():
    with entry("transition") as (program, left, right):
        for style, q in enumerate((0, 0.1, 1)):
            result = qwoptics.simulate(program.bind(q=q))
            by_site(left, result, style, f"q = {q}")
            by_step(right, result, "variance", style, f"q = {q}")
        right.legend()


def localization():
    cases = {"none": {"width": 0}, "static": {}, "changing": {"drift": 1}}
    with entry("localization") as (program, left, right):
        for style, (label, values) in enumerate(cases.items()):
            result = qwoptics.simulate(program.bind(**values), draws=1000)
            by_step(right, result, "variance", style, label)
            by_site(left, result, style, label)
        left.set(yscale="log", ylim=(1e-5, 1))
        left.set_yticks([1e-4, 1e-2, 1], ["0.0001", "0.01", "1"])
        right.set_ylim(0, 50)
        right.legend(loc="upper right", title="phases")


def chiral():
    with entry("chiral") as (program, left, right):
        for style, middle in enumerate((45, 135)):
            result = qwoptics.simulate(program.bind(middle=f"{middle}deg"))
            by_step(left, result, "chiral", style, f"middle = {middle}°")
        degrees = np.linspace(0, 180, 49)
        found = qwoptics.sweep(program, {"middle": np.radians(degrees)}).observed["chiral"]
        panels.curve(right, degrees, Curve(found, None), 3)
        right.set(xlabel="middle (deg)", ylabel="⟨x X⟩ after 30 steps", xticks=range(0, 181, 45))
        left.set_ylabel("⟨x X⟩")
        left.legend(loc="center right")


def phases():
    with entry("phases", "chiral") as (program, left, right):
        outer, middle = np.linspace(-90, 90, 181), np.linspace(-180, 180, 181)
        found = qwoptics.sweep(program, {"outer": np.radians(outer), "middle": np.radians(middle)})
        colours = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1}
        image = left.pcolormesh(outer, middle, found.observed["chiral"].T, rasterized=True, **colours)
        left.figure.colorbar(image, label="⟨x X⟩ after 30 steps")
        left.set(xlabel="outer (deg)", ylabel="middle (deg)")
        left.set(xticks=range(-90, 91, 45), yticks=range(-180, 181, 90))
        for style, angle in enumerate((45, 90, 135)):
            bands = qwoptics.bands(program.bind(middle=f"{angle}deg"), 128)
            winding = "gap closed" if bands.winding is None else f"winding {bands.winding}"
            upper = Curve(abs(bands.energies.real).max(axis=1) / np.pi, None)
            panels.curve(right, bands.k / np.pi, upper, style, f"middle = {angle}°, {winding}")
        right.set(xlabel="k / π", ylabel="upper band, E / π", ylim=(0, 1))
        right.legend(loc="lower center", fontsize=8)


def recurrence():
    with entry("recurrence") as (program, left, right):
        watched, free = (qwoptics.simulate(program.bind(trap=site)).history for site in (0, 100))
        panels.spread(
            left, np.array([each.probabilities.array for each in watched]), watched[0].probabilities.labels
        )
        misses = np.cumprod([1 - each.probabilities["0"] * bool(each.step) for each in free])
        caught = np.array([each.probabilities["absorbed"] for each in watched])
        steps = np.arange(len(free))
        panels.curve(right, steps, Curve(caught, None), 0, "watched")
        panels.curve(right, steps, Curve(1 - misses, None), 1, "fresh walks")
        right.axhline(2 / np.pi, color="#777777", linewidth=0.8, label="2/π")
        right.set(xlabel="step", ylabel="probability of a return", ylim=(0, 1))
        right.legend(loc="lower right")


def skin():
    with entry("skin") as (program, left, right):
        for axes, lost in (left, 0), (right, 0.5):
            history = qwoptics.simulate(program.bind(lost=lost), normalize=True).history
            chances = np.array([each.probabilities.array for each in history])
            panels.spread(axes, chances, history[0].probabilities.labels)
            axes.set_title(f"lost = {lost}")


def photons():
    with entry("photons") as (program, left, right):
        for axes, overlap in (left, 1), (right, 0):
            correlation_map(axes, qwoptics.simulate(program.bind(overlap=overlap)).probabilities)
            axes.set_title(f"overlap = {overlap}")


def search():
    with entry("search") as (program, left, right):
        by_step(left, qwoptics.simulate(program.bind(rounds=40)), "marked")
        left.set(ylabel="probability of the marked site", ylim=(0, None))
        chances = qwoptics.simulate(program).probabilities
        panels.colour_scale(
            right, panels.Lattice.of(chances.labels).draw(right, chances.array, chances.array.max())
        )
        right.set_title("step 10")


def row(name):
    program = qwoptics.load(PROGRAMS / f"{name}.yaml")
    benches = {target: qwoptics.compile(program, target=target) for target in ("cubes", "displacers", "loop")}
    totals = [qwoptics.count(bench).total for bench in benches.values()]
    cells = [f"**{total:,}**" if total == min(totals) else f"{total:,}" for total in totals]
    rounds = sum(stage.rounds or 0 for stage in benches["loop"].stages)
    return f"| [{name}.yaml](../circuits/gallery/{name}.yaml) | {' | '.join(cells)} | {rounds:,} |\n"


ENTRIES = transition, localization, chiral, recurrence, skin, photons, search

if __name__ == "__main__":
    for draw in (*ENTRIES, phases):
        draw()
    rows = "".join(row(draw.__name__) for draw in ENTRIES)
    page = re.sub(r"(?m)(^\| \[[\w-]+\.yaml\].*\n)+", rows, PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(page, encoding="utf-8")
