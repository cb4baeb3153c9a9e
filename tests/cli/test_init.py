"""From exports to a first plan, on the command line."""

import os
import subprocess

import pytest
from projects import BIN, command

REGISTER = "Turbine,Day A,Day B\nT1,2010-04-13,2012-06-15\nT2,2010-04-13,2012-06-15\n"


def test_without_a_terminal_a_question_is_left_in_the_file(tmp_path):
    (tmp_path / "a.csv").write_text(REGISTER)
    (tmp_path / "log.csv").write_text("Turbine,Part,Replaced on\nT1,gearbox,2020-01-15\n")
    said = command("init", "site", "--from", "a.csv", "log.csv", "--site", "offshore", cwd=tmp_path).stdout
    assert "log.csv: a log of work" in said
    assert "offshore turbines" in said
    assert "answer 1 question in it:\n  1. Which column has the day" in said
    assert sorted(path.name for path in (tmp_path / "site").iterdir()) == ["fleet.toml", "prefect.yaml"]
    assert "--from FILE" in command("init", "other", "a.csv", cwd=tmp_path, status=2).stderr


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="it needs a terminal")
def test_on_a_terminal_it_is_asked(tmp_path):
    (tmp_path / "a.csv").write_text(REGISTER)
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"7\n2\n\n")
    arguments = [BIN / "pmmodel", "init", "site", "--from", "a.csv"]
    done = subprocess.run(arguments, cwd=tmp_path, stdin=terminal, stderr=terminal, stdout=subprocess.PIPE, timeout=100)
    assert b"2. Day B (2012-06-15)" in os.read(keyboard, 10_000)
    os.close(terminal)
    os.close(keyboard)
    assert b"Ready to plan 2 turbines" in done.stdout
    assert '\ncolumns.commissioned = "Day B"' in (tmp_path / "site" / "fleet.toml").read_text()
