"""`ewo generate`, whose flags are made from each generator's settings once it is known which one is wanted."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ewo_cli.cli.terminal import say

if TYPE_CHECKING:
    from pydantic import BaseModel

generate = typer.Typer(help="Make a seeded factory or supply chain of any size, for trials.", no_args_is_help=True)
_PASS_ON: dict[str, Any] = {
    "context_settings": {"allow_extra_args": True, "ignore_unknown_options": True},
    "add_help_option": False,
}


def _flags(kind: "type[BaseModel]") -> list[inspect.Parameter]:
    folder = Annotated[Path, typer.Argument(help="Where to write it. No file there is replaced.")]
    flags = [inspect.Parameter("folder", inspect.Parameter.KEYWORD_ONLY, annotation=folder)]
    for name, declared in kind.model_fields.items():
        flag: Any = Annotated[declared.annotation, typer.Option(help=declared.description)]
        flags.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=declared.default, annotation=flag))
    return flags


def _run(context: typer.Context, kind: "type[BaseModel]", make: Callable[[Any], Any]) -> None:
    from ewo_cli.jobs.examples import write_generated
    from ewo_cli.jobs.options import parse_options

    def command(folder: Path, **flags: Any) -> None:
        write_generated(make(parse_options(kind, flags)), folder)
        say(f"Wrote {folder / 'instance.yaml'}.")

    flags = _flags(kind)
    command.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    command.__annotations__ = {flag.name: flag.annotation for flag in flags}
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command(help=context.command.help, context_settings={"help_option_names": context.help_option_names})(command)
    app(context.args, prog_name=context.command_path)


@generate.command(**_PASS_ON)
def plant(context: typer.Context) -> None:
    """A factory, for `ewo schedule`."""
    from ewo_cli.scheduling.generate import PlantSettings, generate_plant

    _run(context, PlantSettings, generate_plant)


@generate.command(**_PASS_ON)
def chain(context: typer.Context) -> None:
    """A supply chain, for `ewo plan` and `ewo pareto`."""
    from ewo_cli.planning.generate import ChainSettings, generate_chain

    _run(context, ChainSettings, generate_chain)
