"""Running the command in a folder of its own."""

import argparse
import shlex

import pytest

from balance_nb.cli import main
from balance_nb.cli.analysis import analyse
from balance_nb.cli.arguments import settled
from balance_nb.cli.check import add_arguments


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    """Run `balance-nb check` on a line: its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        return main(["check", *shlex.split(line)]), *capsys.readouterr()

    return run


@pytest.fixture
def analysis(tmp_path, monkeypatch):
    """What a line finds, without the time that files take."""
    monkeypatch.chdir(tmp_path)
    add_arguments(parser := argparse.ArgumentParser())
    return lambda line: analyse(settled(parser.parse_args(shlex.split(line))))
