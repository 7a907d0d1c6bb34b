"""Draws the figures in this folder. `make figures` runs it; the same code and browser give the same bytes."""

import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import qwoptics
from tests.report import browser

FOLDER = Path(__file__).parent


def bench() -> str:
    program = qwoptics.from_dict({"algorithm": "deutsch-jozsa", "scheme": "ancilla", "oracle": "x1 xor x2"})
    netlist = qwoptics.compile(program)
    name = f"Deutsch-Jozsa for x1 xor x2, with the ancilla: {qwoptics.count(netlist).total} parts"
    return qwoptics.to_svg(replace(netlist, name=name))


def walk(name: str, target: str, steps: int, coin: object) -> str:
    step = [{"coin": coin}, {"shift": {0: -1, 1: 1}}]
    program = {
        "graph": "line",
        "input": {"site": 0, "coin": "H"},
        "steps": [{"repeat": steps, "steps": step}],
    }
    return qwoptics.to_svg(qwoptics.compile(qwoptics.from_dict({"name": name, **program}), target=target))


def comparison() -> bytes:
    return qwoptics.plot(qwoptics.count_table(qwoptics.paper_programs()), format="svg")


def tutorial() -> dict[str, bytes]:
    """The tutorial's layout and final figure, from the files that stand on its page."""
    text = (FOLDER.parent / "learn/tutorial.md").read_text(encoding="utf-8")
    with TemporaryDirectory() as name:
        files = Path(name)
        for file, content in re.findall(r"^# (\w+\.\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
            (files / file).write_text(content, encoding="utf-8")
        program, hardware = qwoptics.load(files / "table1.yaml"), qwoptics.load_hardware("typical")
        free = ["trims", "efficiency"]
        fitted = qwoptics.fit(program, files / "scan.csv", free=free, hardware=hardware, layout=True)
        after = qwoptics.compare(
            program, files / "after.csv", dials=fitted.calibration, hardware=hardware, seed=1
        )
    return {
        "table1-layout.svg": qwoptics.to_svg(qwoptics.layout(program)).encode(),
        "table1.svg": qwoptics.plot(after, format="svg", title="Table I, simulated counts"),
    }


def page() -> bytes:
    program = qwoptics.load(FOLDER.parent.parent / "circuits/experiments/broome.yaml")
    with browser.browser() as tab:
        tab.open(qwoptics.draw(qwoptics.compile(program), format="html"), 1180, 620)
        tab.set("part", "HWP3")
        return tab.screenshot()


if __name__ == "__main__":
    (FOLDER / "bench.svg").write_bytes(bench().encode())
    (FOLDER / "figure8.svg").write_bytes(comparison())
    for file, picture in tutorial().items():
        (FOLDER / file).write_bytes(picture)
    (FOLDER / "displacers.svg").write_bytes(walk("Six Hadamard steps", "displacers", 6, "H").encode())
    domains = walk("A coin with two domains", "loop", 8, {"ry": "-pi/2 if x < 0 else -pi/4"})
    (FOLDER / "loop.svg").write_bytes(domains.encode())
    if browser.PROGRAM:
        (FOLDER / "page.png").write_bytes(page())
    else:
        print("page.png is left as it is: a screenshot needs chromium or google-chrome on PATH")
