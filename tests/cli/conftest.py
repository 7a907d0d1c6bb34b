import json

import pytest
from click.testing import CliRunner

from qwoptics.cli.main import cli


class Shell:
    """Runs the command in this process, in a scratch folder."""

    def __init__(self, folder):
        self.folder = folder

    def save(self, text, name="p.yaml"):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return name

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def __call__(self, line, status=0, stdin=None, charset="utf-8", **env):
        words = line.split() if isinstance(line, str) else line
        env = {"COLUMNS": "80", "FORCE_COLOR": None, "NO_COLOR": None, **env}
        result = CliRunner(charset=charset).invoke(cli, words, input=stdin, env=env, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def json(self, line, **options):
        return json.loads(self(f"{line} --json", **options).stdout)


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shell(tmp_path)
