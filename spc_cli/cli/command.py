"""The click command: its help, and the exit status of each kind of fault."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import click

from spc_cli import __version__
from spc_cli.cli.console import PROGRAM, print_error
from spc_cli.cli.help import EXAMPLES, SHORT_HELP
from spc_cli.cli.mistakes import usage_message
from spc_cli.cli.options import GROUPS, OPTIONS, PATH
from spc_cli.core.errors import InpaintError, OptionError


class _GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rest = [parameter for parameter in self.get_params(ctx) if parameter.name not in OPTIONS]
        for title, options in GROUPS.items():
            listed = [*options, *rest] if title == "Messages" else options
            records = [p.get_help_record(ctx) for p in listed if isinstance(p, click.Option)]
            with formatter.section(title):
                formatter.write_dl([record for record in records if record], col_max=22)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write(f"\n{EXAMPLES}")


def _show_short_help(context: click.Context, _option: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        click.echo(SHORT_HELP, nl=False)
        context.exit()


@click.command(PROGRAM, cls=_GroupedCommand, params=list(OPTIONS.values()))
@click.argument("inputs", metavar="INPUT...", nargs=-1, type=PATH)
@click.version_option(__version__, message="%(prog)s %(version)s")
@click.help_option("-h", callback=_show_short_help, help="Show the short help and exit.")
@click.pass_context
def command(context: click.Context, /, **options: Any) -> int:
    """Remove objects, text, dust and scratches from pictures and videos, and fill gaps in data.

    Each INPUT is a file, a folder, or - for standard input. Results go to standard output;
    progress, notes and errors go to standard error. The exit status is 0 when done, 1 if an input
    failed, 2 for wrong usage and 130 if interrupted.
    """
    if not options["inputs"]:
        raise OptionError(f"no input; try '{PROGRAM} photo.jpg --paint', or -h or --help")
    hide_numpy_tools()  # NumPy loads here, after --help and completion are served
    from spc_cli.cli.run import run

    typed, overruled = context.meta["typed"], context.meta.get("overruled", ())
    return run(SimpleNamespace(**options, typed=typed, overruled=overruled))


def invoke(arguments: Sequence[str] | None) -> int:
    try:
        return command.main(arguments, PROGRAM, standalone_mode=False)
    except click.UsageError as error:
        print_error(usage_message(error))
        return 2
    except InpaintError as error:
        print_error(str(error))
        return 2 if isinstance(error, OptionError) else 1
    except OSError as error:
        print_error(f"{error.filename or 'cannot go on'}: {error.strerror or error}")
        return 1


def hide_numpy_tools() -> None:
    """SciPy loads all that NumPy lists, and these two would take a tenth of a short run."""
    import numpy

    tools = {"f2py", "testing"}  # both can still be imported
    listed = [name for name in dir(numpy) if name not in tools]
    exported = [name for name in numpy.__all__ if name not in tools]
    vars(numpy).update(__all__=exported, __dir__=lambda: listed)
