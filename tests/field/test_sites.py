"""The keys of a site, in its own file and beside `network`, and what `wsnlib check` says of it."""

import numpy as np
import pytest
from readings import FOUR, as_csv, counts, keys_of

from wsnlib import learn, watch
from wsnlib.field.recorder import Recorder

SITE = keys_of(FOUR) + "baseline: baseline.csv\n"


@pytest.fixture
def reports(write):
    write("baseline.csv", as_csv(counts(200)))
    write("site.yaml", SITE)
    readings = counts(40, seed=1)
    readings[25:, :2] += 25
    return write("r.csv", as_csv(readings))


@pytest.mark.parametrize(
    "keys", ["rule: cr\npf: 0.001", "calibration: baseline\npf: 0.05", "missing: 99"]
)
def test_a_sites_keys_hold_behind_network_and_beside_it(command, write, reports, keys):
    plain = command("detect", write("site.yaml", SITE), reports)
    direct = command("detect", write("real.yaml", SITE + keys), reports)
    assert direct.code == 0 and direct.printed != plain.printed
    assert command("detect", write("outer.yaml", "network: real.yaml"), reports) == direct
    assert command("detect", write("outer.yaml", "network: site.yaml\n" + keys), reports) == direct


@pytest.mark.parametrize(("inner", "outer"), [("pf: 0.2", "pf: 0.01"), ("rule: cr", "rule: bayes")])
def test_a_default_that_is_written_beside_network_wins(command, write, reports, inner, outer):
    plain = command("detect", write("site.yaml", SITE), reports)
    assert command("detect", write("real.yaml", SITE + inner), reports).printed != plain.printed
    assert command("detect", write("outer.yaml", "network: real.yaml\n" + outer), reports) == plain


def test_check_only_notes_what_the_notebooks_cannot_do(command, write):
    checked = command("check", write("site.yaml", "position_bins: 2\nrule: cr\npf: 1e-6"))
    assert checked.code == 0 and "not every notebook" in checked.notes
    assert command("check", write("site.yaml", keys_of(FOUR))).notes == ""


def test_check_refuses_what_detect_refuses_and_reports_on_watch(command, write, reports):
    checked = command("check", write("site.yaml", SITE + "calibration: baseline\npf: 0.001"))
    assert checked.code == 2 and "at least 999" in checked.notes
    checked = command("check", write("site.yaml", SITE + "calibration: baseline"))
    assert checked.code == 0 and "# watch: refused" in checked.printed


@pytest.mark.parametrize("name", ["detect", "watch", "check"])
def test_eta_is_required_beyond_the_unit_square(command, write, name):
    reports = [] if name == "check" else [write("r.csv", as_csv(np.ones((1, 3), int)))]
    wide = "sensors: [[0, 0], [300, 0], [0, 300]]\nposition_bins: 4\n"
    write("wide.yaml", wide)
    for keys in wide, "network: wide.yaml":
        refused = command(name, write("site.yaml", keys), *reports)
        assert refused.code == 2 and "eta is not set" in refused.notes and refused.printed == ""
    assert command(name, write("site.yaml", wide + "eta: 200"), *reports).code == 0
    assert command(name, write("site.yaml", wide.replace("300", "1")), *reports).code == 0


@pytest.mark.parametrize("name", ["detect", "watch"])
def test_the_shipped_sites_are_answered(command, root, name):
    folder = root / "params"
    outcome = command(name, folder / "recordings.yaml", folder / "example" / "readings.csv")
    assert outcome.code == 0
    assert outcome.notes.startswith("sensors left out: 'hut'") and "\n" not in outcome.notes
    outcome = command(name, "example", folder / "example" / "reports.csv")
    assert outcome.code == 0 and outcome.notes == ""


def test_bits_that_lose_their_labels_come_with_a_warning(write):
    header, *rows = as_csv(counts(5, seed=1)).splitlines(keepends=True)
    newest_first = write("r.csv", "".join([header, *rows[::-1]]))
    with pytest.warns(UserWarning, match="put the rows in order"):
        learn(FOUR, counts(200)).bits(newest_first)


@pytest.mark.parametrize("calibration", [None, "baseline"])
def test_the_longest_run_length_is_just_what_watch_accepts(write, calibration):
    faint = FOUR.replace(snr_db=-5)
    recorder = Recorder(faint, write("baseline.csv", as_csv(counts(200))), None, calibration)
    longest = int(recorder.longest_run_length(recorder.scenario))
    assert watch(recorder.scenario, np.ones(4), longest, calibration=calibration).threshold > 5
    with pytest.raises(ValueError, match=f"It could support a run length of {longest}\\."):
        watch(recorder.scenario, np.ones(4), longest + 1, calibration=calibration)
