"""A progress bar for a terminal or a notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

type Advance = Callable[[int], None]

_PAUSE = 0.5  # seconds between updates in a notebook, and before the first


@contextmanager
def progress_bar(total: int, what: str, wanted: bool | None) -> Iterator[Advance]:
    """Gives a function to call with each number of `what` that has been finished."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if hasattr(shell, "kernel") and wanted is not False:
        bar = _in_notebook
    elif wanted or (wanted is None and sys.stderr is not None and sys.stderr.isatty()):
        bar = _in_terminal
    else:
        yield lambda _: None
        return
    with bar(total, what) as advance:
        yield advance


@contextmanager
def _in_terminal(total: int, what: str) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=console.is_terminal) as bar:
        task = bar.add_task(what.capitalize(), total=total)
        yield lambda n: bar.advance(task, n)


@contextmanager
def _in_notebook(total: int, what: str) -> Iterator[Advance]:
    """Plain HTML, because Rich's own bar would need ipywidgets."""
    from IPython.display import display

    handle, done, shown = None, 0, time.monotonic()

    def advance(n: int) -> None:
        nonlocal handle, done, shown
        done += n
        if time.monotonic() - shown > _PAUSE or (handle and done == total):
            text, shown = f"{done:,} of {total:,} {what}", time.monotonic()
            html = f'<progress value="{done}" max="{total}"></progress> {text}'
            bundle = {"text/html": html, "text/plain": text}
            if handle:
                handle.update(bundle, raw=True)
            else:
                handle = display(bundle, raw=True, display_id=True)

    yield advance
