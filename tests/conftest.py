import shlex
import shutil

import pytest
from hypothesis import HealthCheck, settings
from pages import WIDTHS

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


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--no-sandbox"]
        )


@pytest.fixture
def visit(browser):
    """Opens a file, and in the end checks that it had no error and asked for nothing else."""
    faults, pages = [], []

    def visit(path, width=WIDTHS["laptop"]):
        page = browser.new_page(
            viewport={"width": width, "height": 800},
            permissions=["clipboard-read", "clipboard-write"],
        )
        page.set_default_timeout(30_000)
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request))
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield visit
    for page in pages:
        page.close()
    assert faults == []
