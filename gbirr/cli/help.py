"""A command's `--help`: examples first, and then its options under headings."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import click

Decorator = Callable[..., Any]


class Option(click.Option):
    def __init__(self, *arguments: Any, heading: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.heading = heading


class Command(click.Command):
    """`gbirr init` copies its `starter_files` from the workflow's folder."""

    def __init__(
        self,
        *arguments: Any,
        examples: Sequence[str],
        needs_unix: bool = True,
        starter_files: Sequence[str] = (),
        **settings: Any,
    ) -> None:
        super().__init__(*arguments, **settings)
        self.examples, self.needs_unix, self.starter_files = examples, needs_unix, starter_files

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for example in self.examples:  # unwrapped, so that they can be pasted
                formatter.write(f"  gbirr {self.name} {example}".rstrip() + "\n")
        sections: dict[str, list[tuple[str, str]]] = defaultdict(list, Options=[])
        for parameter in self.get_params(context):
            if isinstance(parameter, click.Option) and (
                record := parameter.get_help_record(context)
            ):
                heading = parameter.heading if isinstance(parameter, Option) else "Options"
                sections[heading].append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def command(*examples: str, **settings: Any) -> Callable[[Callable[..., None]], Command]:
    """Each example is what follows the command's name."""
    return click.command(cls=Command, examples=examples, **settings)


def under(heading: str) -> Callable[..., Decorator]:
    """Makes options that `--help` lists under this heading."""
    return lambda *names, **settings: click.option(*names, cls=Option, heading=heading, **settings)
