"""The check on the core's layers notices each kind of fault."""

import shutil
import subprocess
import sys

import pytest
from helpers import ROOT


@pytest.mark.parametrize(
    ("header", "line", "fault"),
    [
        ("listing/proof.hpp", '#include "sortd/binary/search/subproblem.hpp"', "must not include"),
        ("cuts/cut_source.hpp", '#include "sortd/binary/scoring/scorer.hpp"', "must not include"),
        ("forest/slice.hpp", '#include "sortd/objective.hpp"', "must not include"),
        ("support/bits.hpp", '#include "sortd/support/key_table.hpp"', "a circle"),
        ("engine.hpp", "#include <pybind11/pybind11.h>", "Python's headers"),
        ("cost.hpp", "long double wide;", "differs between systems"),
        ("stray.hpp", "", "in no layer"),
    ],
)
def test_a_fault_is_named(header, line, fault, tmp_path):
    copy = shutil.copytree(ROOT / "core/include/sortd", tmp_path / "sortd")
    command = [sys.executable, ROOT / ".ci/includes.py", copy]
    subprocess.run(command, check=True)
    with (copy / header).open("a") as file:
        print(line, file=file)
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 1
    assert header in result.stderr
    assert fault in result.stderr
