"""`sortd plugins`."""

import click

from sortd._cli import options, output
from sortd._support.messages import printable


@click.command()
@options.as_json
def plugins(as_json: bool) -> None:
    """List the objectives, evaluators, constraints and kinds of target, by package."""
    from sortd._registry import registry

    found = [
        {
            "package": plugin.package,
            "version": plugin.version,
            "objectives": list(plugin.offers["objective"]),
            "evaluators": list(plugin.offers["evaluator"]),
            "constraints": list(plugin.offers["constraint"]),
            "targets": list(plugin.offers["target"]),
            "problems": plugin.problems,
        }
        for plugin in registry().plugins()
    ]
    if as_json:
        output.print_json({"plugins": found})
        return
    for plugin in found:
        print(printable(f"{plugin['package']} {plugin['version']}"))
        for kind in ("objectives", "evaluators", "constraints", "targets", "problems"):
            if plugin[kind]:
                print(printable(f"  {kind}: {', '.join(plugin[kind])}"))
