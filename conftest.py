"""The surroundings in which the notebooks, and the examples in the help, run as tests."""

import os
import tempfile

import pytest


def pytest_configure(config):
    """nbval's kernels must not load the user's IPython profile, which could change any output."""
    profiles = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    config.add_cleanup(profiles.cleanup)
    os.environ["IPYTHONDIR"] = profiles.name
    os.environ["TQDM_DISABLE"] = "1"
    os.environ.pop("PYTHONSTARTUP", None)
    os.environ.pop("MPLBACKEND", None)


@pytest.fixture(autouse=True)
def surroundings_of_an_example(request):
    """An empty folder to write into, and the names that a notebook would have imported."""
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return

    import matplotlib.pyplot as plt
    import numpy as np

    import wsnlib
    from wsnlib.study import plots

    request.getfixturevalue("doctest_namespace").update(np=np, wsnlib=wsnlib, plots=plots)
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    with plt.rc_context():
        yield
    plt.close("all")
