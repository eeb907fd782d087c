"""How `make claims` reaches its verdicts, and when it fails."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.study.claims import page, running
from tests.study.claims.findings import Claim, Finding, all_of, beats, closes_gap, keeps_up
from tests.study.claims.set_ups import RATES, SET_UPS, exact, scored
from wsnlib.roc import Estimate

MARGINS = {"✓": Estimate(2, 1, 3), "?": Estimate(1, -1, 3), "✗": Estimate(-2, -3, -1)}
CLAIM = Claim("06", "Bayes beats G-LOD.", measure=None)


def results(main, noisy):
    """Findings that have these marks at the three rates."""

    def findings(marks):
        return {pf: Finding(MARGINS[m], "1 against 2") for pf, m in zip(RATES, marks, strict=True)}

    return {CLAIM: {"main": findings(main), "noisy": findings(noisy)}}


def marks(findings):
    return "".join(finding.verdict for finding in findings.values())


def detecting(share):
    """A design whose normal statistic detects this share of the targets at the rate 0.01."""
    null, target = np.random.default_rng(0).standard_normal((2, 50_000))
    return scored(null, target + norm.isf(0.01) + norm.ppf(share))


def test_comparisons_agree_with_the_closed_form():
    low, middle, high = detecting(0.3), detecting(0.6), detecting(0.7)
    assert marks(beats(high, middle)) == "✓✓✓"
    assert marks(beats(middle, high)) == "✗✗✗"
    assert marks(beats(high, high)) == "???"
    assert marks(all_of([beats(high, low), beats(high, high)])) == "???"
    assert marks(all_of([beats(low, high), beats(high, high)])) == "✗✗✗"
    assert keeps_up(middle, high, within=0.12)[0.01].verdict == "✓"
    assert keeps_up(middle, high, within=0.08)[0.01].verdict == "✗"
    assert closes_gap(middle, low, high, share=0.7)[0.01].verdict == "✓"
    assert closes_gap(middle, low, high, share=0.8)[0.01].verdict == "✗"
    assert marks(beats(middle, exact(lambda pf: 0.6))) == "✓?✗"


@pytest.mark.parametrize(
    ("earlier", "now", "objections"),
    [
        (("✓✓✓", "✓✗?"), ("✓✓✓", "✓✗?"), 0),
        (("✓✓✓", "✓✗?"), ("?✓?", "??✗"), 0),
        (("✓?✓", "✓✓✓"), ("✓?✓", "✓✓✓"), 0),
        (("✓✓✓", "✓✓✓"), ("✓✓✓", "✓✓✗"), 1),
        (("✓✓✓", "✗✗✗"), ("✓✓✓", "✓✓✓"), 3),
        (("✓✓✓", "✓✓✓"), ("✓?✓", "✓✓✓"), 1),
        (("✓✗✓", "✓✓✓"), ("✓✗✓", "✓✓✓"), 1),
    ],
)
def test_which_changes_are_objected_to(earlier, now, objections):
    earlier_text = page.text_of(results(*earlier))
    assert len(list(page.objections(results(*now), earlier_text))) == objections


def test_a_reversed_verdict_fails_and_leaves_the_page_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(running, "PAGE", tmp_path / "claims.md")
    monkeypatch.setattr(running, "REJECTED_PAGE", tmp_path / "build" / "claims.md")
    running.update_page(results("✓✓✓", "✓✓✓"))
    written = running.PAGE.read_bytes()
    with pytest.raises(SystemExit, match="from ✓ to ✗"):
        running.update_page(results("✓✓✓", "✓✓✗"))
    assert running.PAGE.read_bytes() == written
    assert "at a rate of 0.001: 1 against 2" in running.REJECTED_PAGE.read_text("utf-8")


def test_the_committed_page_has_a_cell_for_every_claim_and_set_up():
    cells = page.cells_of(running.PAGE.read_text("utf-8"))
    assert len(cells) == len(running.CLAIMS) * len(SET_UPS)
    for claim in running.CLAIMS:
        assert {name for name in SET_UPS if cells[claim.sentence, name] == "–"} == {*claim.not_in}
