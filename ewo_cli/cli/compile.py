import typer

from ewo_cli.cli.flags import Quiet
from ewo_cli.cli.progress import showing_progress
from ewo_cli.cli.terminal import say


def compile_(context: typer.Context, quiet: Quiet = False) -> None:
    """Compile all search kernels ahead of time.

    Otherwise the first run that needs some compiles them, which takes a minute or two on top of its time limit.
    """
    from ewo_cli.jobs.kernels import compile_kernels

    with showing_progress(context.obj.started, quiet) as on_progress:
        folder = compile_kernels(on_progress)
    if not quiet:
        say(f"The search kernels are ready, in {folder}" if folder else "The search kernels are ready.")
