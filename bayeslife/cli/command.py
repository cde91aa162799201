"""What all commands share: lists of numbers after one flag, and errors without a traceback."""

import os
import re
import sys
from typing import Any

import typer
from typer.core import TyperCommand

from bayeslife.cli.output import printable
from bayeslife.errors import DataError, EstimationError
from bayeslife.text import SPELL_OUT

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Read ``--at 1 5`` as ``--at 1 --at 5``."""
        lists = {flag for each in self.params if each.multiple for flag in each.opts}
        expanded: list[str] = []
        for arg in args:
            flag, equals, value = arg.partition("=")
            if equals and flag in lists:
                expanded += [flag, value]
                continue
            if len(expanded) > 1 and expanded[-2] in lists and _NUMBER.fullmatch(arg):
                expanded.append(expanded[-2])
            expanded.append(arg)
        return super().parse_args(ctx, expanded)

    def invoke(self, ctx: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):  # an old console cannot show every character
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors=SPELL_OUT)
        try:
            return super().invoke(ctx)
        except (BrokenPipeError, typer.Exit, typer.Abort):
            raise
        except (DataError, EstimationError, OSError) as error:
            message = f"{error}{self._flags_in(str(error))}"
        except Exception as error:
            if os.environ.get("BAYESLIFE_DEBUG"):
                raise
            message = (
                f"{type(error).__name__}: {error}\nThis is a fault in bayeslife or in a family "
                "of your own. Set BAYESLIFE_DEBUG=1 to see where it arose."
            )
        print(printable(f"Error: {message}"), file=sys.stderr)
        raise typer.Exit(1)

    def _flags_in(self, message: str) -> str:
        """The library names its options as in Python, so add their spelling here."""
        flags = [
            each.opts[0]
            for each in self.params
            if each.opts[0].startswith("--") and re.search(rf"\b{each.name}=", message)
        ]
        return f" On the command line: {', '.join(flags)}." if flags else ""
