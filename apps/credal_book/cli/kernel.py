"""Execute a notebook through papermill, on the interpreter that runs this command."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import papermill
import yaml
from jupyter_client.kernelspec import NATIVE_KERNEL_NAME, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode, ValidationError
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from credal_book.cli.errors import CellFailed, CommandFailed
from credal_book.cli.terminal import without_colors

_LONGEST_SOCKET_PATH = 100  # Unix allows a little over 100 bytes.

# Jupyter waits 60 s for a kernel to start, 4 s for a cell's output and 10 s to flush a stream, and
# a busy machine can take longer. A kernel that dies is noticed without a time limit.
_FOREVER = 1_000_000
_PATIENT_STREAMS = "__import__('ipykernel.iostream').iostream.OutStream.flush_timeout = None"


def read_notebook(source: Path) -> NotebookNode:
    """Read a py:percent or an .ipynb notebook, whichever kernel it names."""
    kind = "ipynb" if source.suffix == ".ipynb" else "py:percent"
    try:
        text = source.read_text(encoding="utf-8-sig")
        notebook = nbformat.reads(text, 4) if kind == "ipynb" else jupytext.reads(text, fmt=kind)
    except (ValueError, AttributeError, ValidationError, yaml.YAMLError) as error:
        raise ValueError(
            f"{source} is not a notebook ({kind}, in UTF-8); save it as one. ({error})"
        ) from None
    notebook.metadata["kernelspec"] = {
        "name": NATIVE_KERNEL_NAME,
        "display_name": "Python 3",
        "language": "python",
    }
    return notebook


def with_parameters(notebook: NotebookNode, values: Mapping[str, Any]) -> NotebookNode:
    """Return a copy with a cell that sets ``values``.

    Papermill can add it while executing, but then calls a parameter unknown if its default has
    an equals sign.
    """
    return parameterize_notebook(load_notebook_node(notebook), dict(values)) if values else notebook


def execute(
    notebook: NotebookNode,
    target: Path,
    environment: Mapping[str, str] | None = None,
    **options: Any,
) -> NotebookNode:
    """Execute ``notebook`` and save it as ``target``, up to the failing cell if there is one.

    The kernel gets ``environment``, and ``options`` go to ``papermill.execute_notebook``.
    """
    with tempfile.TemporaryDirectory(dir=(environment or {}).get("TMPDIR")) as private:
        socket = os.path.join(private, "kernel")

        class ThisPython(AsyncKernelManager):
            def __init__(self, **traits: Any) -> None:
                # With no folder to search, only ipykernel's own kernel is found: sys.executable.
                traits["kernel_spec_manager"] = KernelSpecManager(kernel_dirs=[])
                # Unlike ports, sockets in a private folder cannot clash or be reached by others.
                if os.name == "posix" and len(os.fsencode(socket)) < _LONGEST_SOCKET_PATH:
                    traits |= {"transport": "ipc", "ip": socket}
                super().__init__(connection_file=f"{socket}.json", **traits)

            async def start_kernel(self, **settings: Any) -> None:  # type: ignore[override]
                await super().start_kernel(env=dict(environment or os.environ), **settings)

        # Papermill treats the path as a format string.
        output = str(target.absolute()).replace("{", "{{").replace("}", "}}")
        # An interrupted kernel logs its own shutdown as an error. A cell's errors come by message.
        options["extra_arguments"] = ["--IPKernelApp.log_level=CRITICAL"]
        options["extra_arguments"] += [f"--IPKernelApp.code_to_run={_PATIENT_STREAMS}"]
        options |= {"start_timeout": _FOREVER, "iopub_timeout": _FOREVER}
        try:
            return papermill.execute_notebook(
                notebook, output, kernel_manager_class=ThisPython, progress_bar=False, **options
            )
        except papermill.PapermillExecutionError as error:
            failure = CellFailed(error.ename, error.evalue)
            failure.add_note(without_colors("\n".join(error.traceback)))
            raise failure from None
        except DeadKernelError:
            raise CommandFailed("The kernel died, perhaps for lack of memory.") from None
