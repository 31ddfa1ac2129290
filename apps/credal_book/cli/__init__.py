"""The ``credal`` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from credal import __version__
from credal_book.cli import order
from credal_book.cli.errors import CommandFailed
from credal_book.cli.terminal import spell_out_missing_characters


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 1 if it failed, 2 if its input was refused."""
    spell_out_missing_characters()
    parser = _parser()
    options, rest = parser.parse_known_args(argv)
    if rest and options.command != "benchmark":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    try:
        # Each command imports its own tools, which keeps --help quick.
        if options.command == "benchmark":
            from credal_book import timing

            timing.main(rest)
        elif options.command == "order":
            order.run(options)
        elif options.command == "book":
            from credal_book.cli.book import build_book

            build_book(options.out, repository=options.repository, fresh=options.fresh)
        else:
            from credal_book.cli.run import run_notebook

            run_notebook(options.notebook, options.profile, options.parameters, options.out)
    except (ValueError, OSError, CommandFailed) as error:
        print(f"credal {options.command}: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    except ModuleNotFoundError as error:
        print(
            f"credal {options.command}: the module {error.name} is missing. The commands need the "
            "full install: run `pip install .` in the project's folder.",
            file=sys.stderr,
        )
        return 1
    except KeyboardInterrupt:
        print(f"credal {options.command}: interrupted", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="credal",
        description="Order from your sales, build the book, run a notebook, or time the solvers.",
    )
    parser.add_argument("--version", action="version", version=f"credal-compendium {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    about = "turn a file of sales into orders, with a backtest and a report"
    order.add_arguments(commands.add_parser("order", help=about, description=about))

    book = commands.add_parser("book", help="execute the notebooks and build the book")
    book.add_argument(
        "--out",
        type=Path,
        default=Path("_build/html"),
        metavar="DIR",
        help="the folder for the pages (default: _build/html)",
    )
    book.add_argument(
        "--repository",
        metavar="URL",
        help="the repository on GitHub or GitLab that pages link to (default: the clone's origin)",
    )
    book.add_argument(
        "--fresh",
        action="store_true",
        help="execute and render everything again (default: only what a change has touched)",
    )

    run = commands.add_parser("run", help="execute one notebook through papermill")
    run.add_argument(
        "notebook",
        metavar="NOTEBOOK",
        help="a chapter, such as newsvendor, or a .py or .ipynb file",
    )
    run.add_argument(
        "--profile", help="quick, paper or gpu (default: the notebook's own parameters)"
    )
    run.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help='set a parameter, over the profile; a list is written "[0.1, 0.2]"',
    )
    run.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for the executed notebook and its results "
        "(default: runs/NOTEBOOK, or runs/NOTEBOOK-PROFILE)",
    )

    commands.add_parser(
        "benchmark", add_help=False, help="time the solvers against their baselines"
    )
    return parser
