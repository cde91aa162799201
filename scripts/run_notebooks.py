"""Run the notebooks, and fail on an error, an unintended warning or a local path in an output.

A cell that is meant to warn has a tag such as ``warns-BoundaryWarning``, and then must do so.
"""

import argparse
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parent.parent
CELL = "<cell>"  # what a warning names in place of the kernel's temporary file
WARNING = re.compile(rf"^{CELL}:\d+: (\w+): .*\n(?:  .*\n)?", re.MULTILINE)
LOCAL_PATH = re.compile(
    "|".join(
        [
            r"(?<![\w.:/<])/(?:home|Users|root|tmp|var|private|usr|opt|mnt)/|\b[A-Z]:\\|site-packages",
            *(re.escape(os.path.join(x, "")) for x in (ROOT, sys.prefix, tempfile.gettempdir())),
        ]
    )
)
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def execute(notebook: NotebookNode) -> None:
    """Run every cell in an empty folder, on this interpreter."""
    with tempfile.TemporaryDirectory() as folder:
        # With no folders to search, no installed kernel can stand in for ipykernel's own.
        specs = KernelSpecManager(kernel_dirs=[])
        manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=specs)
        if os.name == "posix":  # the kernel warns of unencrypted TCP
            manager.transport, manager.ip = "ipc", os.path.join(folder, "kernel")
        client = NotebookClient(
            notebook,
            manager,
            timeout=600,
            record_timing=False,
            store_widget_state=False,
            coalesce_streams=True,
        )
        env = os.environ | {"IPYKERNEL_CELL_NAME": CELL, "IPYTHONDIR": folder}
        env.pop("MPLBACKEND", None)  # any backend but the kernel's would drop the plots
        client.execute(cwd=folder, env=env, cleanup_kc=True)
    notebook.metadata = nbformat.from_dict(METADATA)


def problems(cell: NotebookNode) -> Iterator[str]:
    """What is wrong with the outputs of one cell."""
    tags = cell.metadata.get("tags", [])
    intended = {tag.removeprefix("warns-") for tag in tags if tag.startswith("warns-")}
    stderr = "".join(x.text for x in cell.outputs if x.get("name") == "stderr")
    if rest := WARNING.sub(lambda found: "" if found[1] in intended else found[0], stderr).strip():
        yield f"wrote to stderr:\n{rest}"
    for name in sorted(intended - set(WARNING.findall(stderr))):
        yield f"is tagged to raise {name}, but did not"
    for output in cell.outputs:
        if output.output_type == "error":
            yield f"raised {output.ename}: {output.evalue}"
        texts = [x for kind, x in output.get("data", {}).items() if kind != "image/png"]
        for line in "\n".join(map(str, [output.get("text", ""), *texts])).splitlines():
            if LOCAL_PATH.search(line):
                yield f"shows a local path: {line.strip()[:200]}"


def run(path: Path, write: bool) -> list[str]:
    """The problems of a notebook. Its outputs are stored only if there are none."""
    notebook = nbformat.read(path, as_version=4)
    try:
        execute(notebook)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        return [str(error)]
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    found = [f"Cell [{cell.execution_count}] {text}" for cell in cells for text in problems(cell)]
    if write and not found:
        nbformat.write(notebook, path)
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="by default all of notebooks/")
    parser.add_argument("--write", action="store_true", help="store the new outputs")
    arguments = parser.parse_args()
    paths = arguments.paths or sorted((ROOT / "notebooks").glob("*.ipynb"))
    if not paths or not all(path.is_file() for path in paths):
        parser.error("no such notebook")
    failed = False
    for path in paths:
        start = time.monotonic()
        found = run(path, arguments.write)
        verdict = "FAILED" if found else "ok"
        print(f"{path.name}: {verdict} ({time.monotonic() - start:.0f} s)", *found, sep="\n")
        failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
