"""The part of ``scripts/run`` and ``scripts/test`` that serves Windows."""

import subprocess

import pytest

from scripts.environment import make_environment


def test_the_environment_is_made_anew_only_after_a_change_or_a_failure(tmp_path, monkeypatch):
    commands = []

    def run(command):
        commands.append(command)
        (tmp_path / ".venv").mkdir(exist_ok=True)
        if command[-1] == lock and lock.read_text() == "broken":
            raise subprocess.CalledProcessError(1, command)

    monkeypatch.setattr(subprocess, "check_call", run)
    lock = tmp_path / "requirements.lock"
    lock.write_text("numpy==2")
    (tmp_path / "pyproject.toml").touch()
    python = make_environment(tmp_path)
    assert [command[-1] for command in commands] == [tmp_path / ".venv", lock, tmp_path]
    assert python.is_relative_to(tmp_path / ".venv") and commands[1][0] == commands[2][0] == python
    assert make_environment(tmp_path) == python and len(commands) == 3

    lock.write_text("broken")
    for _ in range(2):
        with pytest.raises(subprocess.CalledProcessError):
            make_environment(tmp_path)
