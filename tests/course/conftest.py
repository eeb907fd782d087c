import pytest
from classroom import HAS_SANDBOX


@pytest.fixture(autouse=True)
def marking_on_any_computer(monkeypatch):
    """Where there is no sandbox, the tests' own notebooks are marked without one."""
    if not HAS_SANDBOX:
        monkeypatch.setenv("UNCONFINED", "yes")
