"""Progress bars on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Report = Callable[[str, float], None]


@contextmanager
def progress_bar(
    total: float | None, is_shown: bool = True, stays: bool = True
) -> Iterator[Report]:
    """Gives a function to call with a description and the amount that is done."""
    if not is_shown:
        yield lambda _description, _done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, redirect_stdout=False, redirect_stderr=False, transient=not stays
    ) as bar:
        task = bar.add_task("starting", total=total)
        yield lambda description, done: bar.update(task, description=description, completed=done)
