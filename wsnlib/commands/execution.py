"""One notebook, run by papermill in a Jupyter kernel that serves no other."""

import logging
import os
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop
from nbformat import NotebookNode

_REUSED_BYTES = 2**26  # freed memory that a kernel may keep for its next arrays


class Execution:
    """A notebook's run in the empty folder `stage`, into which it writes its files.

    `variables` are added to the kernel's environment. Several executions may run at once, each
    in a thread of its own.
    """

    def __init__(self, stage: Path, variables: dict[str, str]) -> None:
        self.stage = stage
        self.saved_notebook = stage / "executed.ipynb"  # saved after a cell has failed, too
        self._environment = _environment(stage) | variables
        self._manager: AsyncKernelManager | None = None

    def run(self, notebook: NotebookNode, keys: dict[str, Any]) -> NotebookNode:
        """Execute the notebook with these parameters, and return it with its outputs."""
        # papermill would log each key that the parameter cell lacks, and each error that it raises.
        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        nbformat.write(notebook, self.saved_notebook)
        path = _as_format_string(self.saved_notebook)
        try:
            executed = papermill.execute_notebook(
                path,
                path,
                keys,
                kernel_name="python3",
                kernel_manager_class=self._manager_class(),
                extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
                shutdown_kernel="immediate",
                progress_bar=False,
                request_save_on_cell_execute=False,
            )
        finally:
            ensure_event_loop().close()  # papermill leaves one open in the calling thread
        _check_finished(executed)
        return executed

    def kill(self) -> None:
        """End the kernel, if it has started. Any thread may call this."""
        provisioner = self._manager.provisioner if self._manager else None
        process = getattr(provisioner, "process", None)
        if process:
            process.kill()

    def _manager_class(self) -> type[AsyncKernelManager]:
        """What starts the kernel. papermill takes a class, and makes the instance itself."""
        execution = self

        class ThisPython(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # With no folder of installed kernels to search, `python3` is this interpreter.
                super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
                execution._manager = self

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(
                    cwd=str(execution.stage), env=execution._environment, **options
                )

        return ThisPython


def _check_finished(executed: NotebookNode) -> None:
    """Raise an error if a cell called `sys.exit()`, which papermill takes for a success."""
    for index, cell in enumerate(executed.cells):
        for output in cell.get("outputs", []):
            if output.get("ename") == "SystemExit":
                raise papermill.PapermillExecutionError(
                    cell_index=index,
                    exec_count=cell.execution_count,
                    source=cell.source,
                    ename=output.ename,
                    evalue="a cell called sys.exit() before the notebook had finished",
                    traceback=output.traceback,
                )


def _environment(stage: Path) -> dict[str, str]:
    """The user's environment, without the settings that could change a result."""
    environment = dict(os.environ)
    environment.pop("PYTHONSTARTUP", None)
    environment.pop("MPLBACKEND", None)
    environment["IPYTHONDIR"] = str(stage / ".ipython")  # an empty profile, not the user's
    environment["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # or older kernels warn about debugging
    environment["TQDM_DISABLE"] = "1"
    environment["OPENBLAS_NUM_THREADS"] = "1"  # idle threads would spin on another kernel's core
    # Linux's C library returns a freed array's memory to the system at once, and must then ask for
    # it again, page by page, for the next array. These settings let it keep some for reuse.
    environment.setdefault("MALLOC_MMAP_THRESHOLD_", str(_REUSED_BYTES // 2))
    environment.setdefault("MALLOC_TRIM_THRESHOLD_", str(_REUSED_BYTES))
    return environment


def _as_format_string(path: Path) -> str:
    """papermill fills in braces in its paths, so real ones are doubled."""
    return str(path).replace("{", "{{").replace("}", "}}")
