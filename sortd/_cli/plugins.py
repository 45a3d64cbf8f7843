"""`sortd plugins`."""

from typing import Any

import click

from sortd import _lazy as lazy
from sortd._cli import options, output
from sortd._support.messages import printable


@click.command()
@options.as_json
def plugins(as_json: bool) -> None:
    """List the objectives, evaluators, constraints and kinds of target, by package."""
    found: list[dict[str, Any]] = [
        {"package": plugin.package, "version": plugin.version}
        | {f"{kind}s": list(offers) for kind, offers in plugin.offers.items()}
        | {"problems": plugin.problems}
        for plugin in lazy.registry().plugins()
    ]
    if as_json:
        output.print_json({"plugins": found})
        return
    for plugin in found:
        print(printable(f"{plugin['package']} {plugin['version']}"))
        for kind in ("objectives", "evaluators", "constraints", "targets", "problems"):
            if plugin[kind]:
                print(printable(f"  {kind}: {', '.join(plugin[kind])}"))
