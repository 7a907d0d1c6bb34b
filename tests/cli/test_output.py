"""OUT is replaced whole, and is never an input."""

import json
import os
import stat
import threading

import pytest
import yaml

BOX = "oracle: x1 xor x2\n"


def test_the_extension_chooses_the_language(shell):
    shell.save(BOX)
    shell("compile p.yaml -o a.JSON")
    shell("compile p.yaml -o a.txt")
    assert (
        json.loads(shell.read("a.JSON"))
        == yaml.safe_load(shell.read("a.txt"))
        == shell.json("compile p.yaml")
    )
    assert shell.read("a.txt") == shell("compile p.yaml -o -").stdout


@pytest.mark.parametrize("alias", [os.symlink, os.link])
def test_an_input_under_another_name_is_refused(shell, alias):
    alias(shell.save(BOX), "other.yaml")
    assert "overwritten" in shell("compile p.yaml -o other.yaml", status=2).stderr
    assert shell.read("p.yaml") == BOX


@pytest.mark.parametrize(
    ("program", "line", "victim", "text"),
    [
        ("oracle: [", "compile p.yaml -o ./p.yaml", "p.yaml", "oracle: ["),
        ("oracle: {file: f.csv}\n", "sheet p.yaml -o f.csv", "f.csv", "0,0\n1,1\n"),
        (BOX + "expect: {equivalent_to: q.yaml}\n", "compile p.yaml -o q.yaml", "q.yaml", BOX),
        (BOX, "run p.yaml --hardware h.svg --plot h.svg", "h.svg", "bs: {transmission: 0.9}\n"),
    ],
)
def test_no_file_that_is_read_is_overwritten(shell, program, line, victim, text):
    shell.save(program)
    shell.save(text, victim)
    shell(line, status=2)
    assert shell.read(victim) == text


def test_a_link_and_permissions_survive(shell):
    shell.save(BOX)
    os.chmod(shell.save("old", "deep/bench.yaml"), 0o640)
    os.symlink("deep/bench.yaml", "link.yaml")
    shell("compile p.yaml -o link.yaml")
    assert os.path.islink("link.yaml") and shell.read("deep/bench.yaml").startswith("netlist: 1")
    assert stat.S_IMODE(os.stat("link.yaml").st_mode) == 0o640


def test_a_pipe_stays_a_pipe(shell):
    os.mkfifo("pipe")
    received = []
    listener = threading.Thread(target=lambda: received.append(shell.read("pipe")), daemon=True)
    listener.start()
    shell(["compile", shell.save(BOX), "-o", "pipe"])
    listener.join()
    assert received == [shell("compile p.yaml").stdout] and stat.S_ISFIFO(os.stat("pipe").st_mode)


def test_a_stream_from_the_shell_is_read(shell):
    reading, writing = os.pipe()
    os.write(writing, BOX.encode())
    os.close(writing)
    assert shell.json(f"compile /dev/fd/{reading}")["paths"] == 2
    os.close(reading)


def test_a_netlist_too_large_to_read_back_says_so(shell, monkeypatch):
    monkeypatch.setattr("qwoptics.cli.compile.FILE_BYTES", 10)
    assert "read back" in shell(["compile", shell.save(BOX), "-o", "out.yaml"]).stderr


@pytest.mark.parametrize("example", ["oracle", "walk", "gates"])
def test_init_writes_a_sound_program_once(shell, example):
    shell(f"init --example {example}")
    shell(f"check --strict {example}.yaml")
    shell.save("mine", f"{example}.yaml")
    shell(f"init --example {example}", status=2)
    assert shell.read(f"{example}.yaml") == "mine"
