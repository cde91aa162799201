"""Results as text for people, or as JSON for programs."""

import io
import json
import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayeslife.errors import choose, listening
from bayeslife.text import legible, paragraphs


class Output:
    """Each part has a text, which is printed at once, and a value for the JSON object."""

    def __init__(self, as_json: bool) -> None:
        self.as_json = as_json
        self.values: dict[str, Any] = {}
        self.shown = ""

    def add(self, text: Any = None, **values: Any) -> None:
        self.values |= values
        if text is not None and not self.as_json:
            print(printable("\n" * bool(self.shown) + str(text)), flush=True)
            self.shown += _words(str(text))

    def take_care(self, cautions: Sequence[str]) -> None:
        """List what to be careful of, if anything."""
        if cautions:
            self.add(paragraphs("Take care", *(f"  - {text}" for text in cautions)))

    def figure(self, path: Path, draw: Callable[..., Any]) -> None:
        """Save what ``draw(ax=...)`` draws, in the format of the file's ending."""
        from matplotlib.figure import Figure

        from bayeslife.storage.atomic import write

        figure, image = Figure(layout="constrained"), io.BytesIO()
        kind = choose(path.suffix[1:], figure.canvas.get_supported_filetypes(), "file ending")
        draw(ax=figure.subplots())
        figure.savefig(image, format=path.suffix[1:].lower(), dpi=150)
        write(path, image.getvalue())
        self.add(f"Wrote the plot to {path} ({kind})", plot=path)

    def finish(self, messages: list[str]) -> None:
        if self.as_json:
            print(json.dumps(_plain(self.values | {"warnings": messages}), indent=2))
            return
        # A reader's warning repeats a note on the data, after the name of the file.
        unseen = [x for x in messages if _words(x.split(": ", 1)[-1]) not in self.shown]
        if unseen:
            self.add(paragraphs(*(f"Warning: {message}" for message in unseen)))


@contextmanager
def output(as_json: bool) -> Iterator[Output]:
    """Collect the package's warnings while a command runs, and end its output with them."""
    result = Output(as_json)
    with listening() as heard, warnings.catch_warnings(action="ignore"):
        yield result
    result.finish(list(dict.fromkeys(text for text, _ in heard)))


def printable(text: str) -> str:
    """With control characters spelled out, so that a user's text cannot steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: f"\\x{ord(found[0]):02x}", text)


def _words(text: str) -> str:
    """As it is shown, but for where its lines break."""
    return " ".join(legible(text).split())


def _plain(value: Any) -> Any:
    """Strict JSON: a table is an object of rows, NaN is null, and infinity is a string."""
    if hasattr(value, "columns"):
        value = value.to_dict("index")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, str | int | float) or value is None else str(value)
