"""Runs commands in this process, in a folder that holds a few small inputs."""

import csv
import shlex
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from pyscf_cgto.cli import main

INPUTS = {
    "hydrogen.csv": "orbital,occupation,energy,n,l,m,zeta,coefficient\n1s,1,-0.5,1,0,0,1,1\n",
    "water.xyz": "3\nwater\nO 0 0 0\nH 0 0.757 0.587\nH 0 -0.757 0.587\n",
    "h2.xyz": "2\n\nH 0 0 0.37\nH 0 0 -0.37\n",
    "hi.xyz": "2\n\nH 0 0 0\nI 0 0 1.609\n",
}


class Outcome(NamedTuple):
    status: int
    out: str
    err: list[str]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in INPUTS.items():
        Path(name).write_text(text)
    return tmp_path


@pytest.fixture
def run(capsys):
    """Run a command line, and any further arguments as they are. `err` leaves out progress and notices."""

    def run(line, *arguments):
        capsys.readouterr()
        status = main([*shlex.split(line), *arguments])
        out, err = capsys.readouterr()
        lines = [line.rpartition("\r")[2] for line in err.split("\n")]
        return Outcome(status, out, [line for line in lines if line and "compiling kernels" not in line])

    return run


@pytest.fixture
def table(run):
    """Run a command that must succeed. Returns its CSV's columns by heading, and its comments as "#"."""

    def table(line, *arguments, warns=False):
        outcome = run(line, *arguments, "--output", "result.csv", "--quiet")
        assert (outcome.status, bool(outcome.err), outcome.out) == (0, warns, ""), outcome.err
        lines = Path("result.csv").read_text(encoding="utf-8").splitlines()
        rows = csv.reader((line for line in lines if line[0] != "#"), quoting=csv.QUOTE_NONNUMERIC)
        columns = {heading: np.array(values) for heading, *values in zip(*rows, strict=True)}
        return columns | {"#": "\n".join(line for line in lines if line[0] == "#")}

    return table
