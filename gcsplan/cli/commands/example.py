"""`gcsplan example`: the problems that come with gcsplan."""

from __future__ import annotations

from difflib import get_close_matches

import click

from gcsplan.cli import options
from gcsplan.cli.gallery import examples, summary
from gcsplan.cli.streams import deliver
from gcsplan.errors import Complaint, InputError


@click.command()
@click.argument("name", required=False)
@options.output_option
def example(name: str | None, output: str | None) -> None:
    """List the example problems, or print the one called NAME.

    \b
    Examples:
      gcsplan example ponts | gcsplan decompose -
      gcsplan example four_bar -o linkage.gcs
    """
    paths = examples()
    if name is None:
        width = max(map(len, paths), default=0)
        lines = [f"{each:<{width}}  {summary(path)}\n" for each, path in paths.items()]
        deliver("".join(lines), output, for_people=True)
    elif path := paths.get(name.lower().removesuffix(".gcs")):
        deliver(path.read_text(encoding="utf-8"), output)
    else:
        close = get_close_matches(name.lower(), paths, 1)
        mend = f"did you mean {close[0]}?" if close else "`gcsplan example` lists them"
        raise InputError(Complaint(f"there is no example {name}", mend))
