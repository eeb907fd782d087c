"""Try the claims in every set-up, and write docs/claims.md."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from . import choosing_a_rule, more_bits, over_time, page, rare_alarms, the_papers_rules, unknowns
from .findings import Claim
from .set_ups import SET_UPS

PROJECT = Path(__file__).parents[3]
PAGE = PROJECT / "docs" / "claims.md"
REJECTED_PAGE = PROJECT / "build" / "claims.md"
MOST_PROCESSES = 4

MODULES = [the_papers_rules, rare_alarms, choosing_a_rule, more_bits, over_time, unknowns]
CLAIMS = [each for module in MODULES for each in vars(module).values() if isinstance(each, Claim)]
CLAIMS.sort(key=lambda claim: claim.chapter)


def findings_in(name, chapters):
    """The findings in one set-up, by each claim's place in `CLAIMS`."""
    scenario = SET_UPS[name].scenario
    findings = {
        place: claim.measure(scenario)
        for place, claim in enumerate(CLAIMS)
        if claim.chapter in chapters and name not in claim.not_in
    }
    print(f"tried {len(findings)} claims in the set-up {name}", file=sys.stderr)
    return findings


def measured(chapters, names):
    """{claim: {set-up: {rate: Finding}}}. A set-up stays in one process, to share simulations."""
    slowest_first = sorted(names, key=lambda name: -SET_UPS[name].scenario.count)
    processes = min(os.cpu_count() or 1, MOST_PROCESSES)
    with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
        each = pool.map(partial(findings_in, chapters=chapters), slowest_first)
        found = dict(zip(slowest_first, each, strict=True))
    return {
        claim: {name: found[name][place] for name in names if place in found[name]}
        for place, claim in enumerate(CLAIMS)
        if claim.chapter in chapters
    }


def show(results):
    for claim, by_set_up in results.items():
        print(f"{claim.chapter}: {claim.sentence}")
        for name, findings in by_set_up.items():
            for pf, finding in findings.items():
                margin = f"margin {finding.margin:.4f}"
                print(f"  {finding.verdict} {name}, {pf}: {finding.numbers}; {margin}")


def update_page(results):
    earlier = PAGE.read_text("utf-8") if PAGE.exists() else ""
    text = page.text_of(results)
    if objections := list(page.objections(results, earlier)):
        REJECTED_PAGE.parent.mkdir(exist_ok=True)
        REJECTED_PAGE.write_text(text, "utf-8")
        sys.exit("\n".join([*objections, "The new page is build/claims.md, not docs/claims.md."]))
    if text == earlier:
        print("docs/claims.md is up to date.")
    else:
        PAGE.write_text(text, "utf-8", newline="\n")
        print("docs/claims.md has been rewritten.")


def main():
    chapters = sorted({claim.chapter for claim in CLAIMS})
    parser = argparse.ArgumentParser(description=__doc__, epilog="Any option prints the numbers.")
    parser.add_argument("--chapters", nargs="+", choices=chapters)
    parser.add_argument("--set-ups", nargs="+", choices=SET_UPS)
    options = parser.parse_args()
    results = measured(options.chapters or chapters, options.set_ups or list(SET_UPS))
    if options.chapters or options.set_ups:
        show(results)
    else:
        update_page(results)
