"""Whole sites as people saved them give the results of their clean twins, or a fitting refusal."""

import io
import shutil

import pandas as pd
import pytest


def text_of(path, default=""):
    return path.read_text() if path.exists() else default


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["inputs", "readings", "logs"])
def test_each_case_is_right_or_refused(shared, command, tmp_path, folder):
    cases = sorted(path.parent for path in (shared / folder).glob("*/site.yaml"))
    assert cases
    for case in cases:
        name = text_of(case / "command.txt", "detect").strip()

        def run(site, name=name):
            return command(name, site / "site.yaml", next(site.glob("reports.*")))

        outcome = run(case)
        if outcome.code:
            message = outcome.notes.replace(str(case), "")
            words = text_of(case / "or-a-message-with.txt").split()
            assert any(word in message for word in words), case.name
            key = text_of(case / "settled-by.txt")
            if not key:
                continue
            settled = shutil.copytree(case, tmp_path / case.name, copy_function=shutil.copyfile)
            (settled / "site.yaml").write_text(text_of(case / "site.yaml") + key)
            outcome = run(settled)
        ignored = text_of(case / "columns-not-compared.txt").split()
        found, clean = (
            pd.read_csv(io.StringIO(each.printed)).drop(columns=ignored)
            for each in (outcome, run(case / "clean"))
        )
        pd.testing.assert_frame_equal(found, clean, atol=2e-3, rtol=0, obj=case.name)
