import shlex

import pytest
from hypothesis import HealthCheck, settings

from sortd._cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command in a scratch folder, and gives its status and both streams."""
    monkeypatch.chdir(tmp_path)

    def run(command, *more):
        status = main([*shlex.split(command), *more])
        return (status, *capsys.readouterr())

    return run
