"""What it costs to build sortd and its plugins, beside the first release."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import ROOT, table

RELEASE = "ffb9f10"


def unpack(commit, folder):
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


# A process starts with its parent's peak memory, so a small one has to start the build.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000)
"""


def cost_of_wheel(source, scratch):
    """CPU seconds, seconds on the clock, and the MB of the largest process."""
    command = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "--no-build-isolation"]
    start = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-c", LAUNCHER, *command, "-w", scratch / "wheels", source]
    )
    cpu, megabytes = map(float, printed.split())
    return cpu, time.perf_counter() - start, megabytes


def run():
    rows = []
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        old, new = unpack(RELEASE, scratch / "old"), unpack("HEAD", scratch / "new")

        def compare(label, then, source):
            cpu, clock, megabytes = cost_of_wheel(source, scratch)
            rows.append([label, cpu, clock, megabytes, *then, cpu / then[0]])

        compare("sortd", cost_of_wheel(old, scratch), new)
        for plugin in ("fairness", "quantile"):
            then = cost_of_wheel(old / "plugins" / plugin, scratch)
            compare(plugin, then, new / "plugins" / plugin)
            # A plugin takes the headers of the checkout that it lies in.
            copy = shutil.copytree(old / "plugins" / plugin, new / "plugins" / f"old-{plugin}")
            compare(f"{plugin}, with pybind11", then, copy)
    costs = ["CPU s", "clock s", "MB"]
    return table(["what", *costs, *(f"{RELEASE} {cost}" for cost in costs), "share of CPU"], rows)
