"""Every chapter runs on a user's parameters, however few the values in their lists."""

import json

import pytest

from wsnlib.commands import runner
from wsnlib.study import params

pytestmark = pytest.mark.slow

SMALL = {"runs": 1000, "position_bins": 10, "power_bins": 2, "sweep_grid": 6, "lowest_pf": 1e-4}
LISTS = [
    key for key in params.KEYS if key.startswith("sweep_") or key in ("field_etas", "field_alphas")
]


def with_short_lists(length):
    """The first value of each list, or the first and a middle one."""
    paper = params.paper_values()
    lists = {
        key: paper[key] for key in [*LISTS, "wide_snr_grid_db"] if isinstance(paper[key], list)
    }
    return {key: [values[0], values[len(values) // 2]][:length] for key, values in lists.items()}


@pytest.mark.parametrize("length", [1, 2])
def test_every_sweep_with_one_value_and_with_two(write, tmp_path, length):
    keys = SMALL | with_short_lists(length)
    source = str(write("mine.yaml", json.dumps(keys)))
    sweeping = [
        path
        for path in params.notebooks()
        if any(key in path.read_text("utf-8") for key in with_short_lists(length))
    ]
    assert len(sweeping) >= 2
    for path in sweeping:
        runner.run(source, path.stem, tmp_path / "out", force=False)
    assert (tmp_path / "out/stress_grid.pdf").exists()
