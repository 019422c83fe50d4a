import os
import shlex
import subprocess
import sys

import pytest
from support import RAILTRACE, ROOT, shared

CASES = sorted(path.parent.name for path in ROOT.parent.glob("shared/cases/*/expected.json"))


@pytest.mark.parametrize("name", CASES or ["none at hand"])
def test_a_case_with_known_answers(name):
    command = [sys.executable, shared("check-cases"), shared("cases", name)]
    done = subprocess.run(
        command, env=os.environ | {"RAILTRACE": shlex.join(RAILTRACE)}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
