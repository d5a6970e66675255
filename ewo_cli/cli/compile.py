from ewo_cli.cli.flags import Quiet
from ewo_cli.cli.terminal import say


def compile_(quiet: Quiet = False) -> None:
    """Compile the search kernels, once after installing.

    Otherwise the first run spends up to a minute of its time limit on it.
    """
    from ewo_cli.jobs.kernels import compile_kernels

    folder = compile_kernels(lambda: None if quiet else say("Compiling the search kernels. This may take a minute."))
    if not quiet:
        say(f"The search kernels are ready, in {folder}")
