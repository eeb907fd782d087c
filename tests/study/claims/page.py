"""The page docs/claims.md: writing it from the findings, and holding them against it.

Throughout, `results` is {claim: {set-up: {rate: Finding}}}, for the set-ups that apply.
"""

import re
from itertools import groupby
from pathlib import Path

from wsnlib.commands.chapters import notebooks

from .findings import FAILS, HOLDS, NOT_APPLICABLE, TOO_CLOSE
from .set_ups import SET_UPS, TRIALS

# It cannot be broken, so that the sentences below it get a wide column.
FIRST_HEADING = "what the chapter claims".replace(" ", "&nbsp;")

# What stands above a chapter's table.
NOTES = {
    "09": "As in the chapter, the target is 5 dB weaker than the set-up's, and the rule is Bayes.",
    "10": (
        "As in the chapter, the source has 0 dB. The three marks are for the nominal average run "
        "lengths\n33, 100 and 1000, and the numbers are mean delays in snapshots. A recursion's "
        "threshold guarantees that\nrun length, so its true one is longer. In the first claim, "
        "this favours deciding on each snapshot alone."
    ),
}


def cell(findings):
    """One mark for each rate, or a single one if they all agree."""
    marks = [finding.verdict for finding in findings.values()]
    if not marks:
        return NOT_APPLICABLE
    return marks[0] if len(set(marks)) == 1 else "".join(marks)


def clearest_failure(by_set_up):
    """Where a claim fails by most, and the numbers there. None if it fails nowhere."""
    failures = [
        (finding.margin.value, name, pf, finding.numbers)
        for name, findings in by_set_up.items()
        for pf, finding in findings.items()
        if finding.verdict == FAILS
    ]
    if not failures:
        return None
    _, name, pf, numbers = min(failures)
    at_rate = f", at a rate of {pf:g}" if len(by_set_up[name]) > 1 else ""
    preposition = "in" if name == "main" else "with"
    return f"{preposition} {SET_UPS[name].description}{at_rate}: {numbers}"


def heading(chapter):
    (path,) = [path for path in notebooks(chapter) if path.name.startswith(f"{chapter}_")]
    title = re.search(r'"# (\d+b?\. .*?)(\\n)?",?\n', path.read_text("utf-8"))[1]
    number, words = title.split(". ", 1)
    return f"## [Chapter {number}](../notebooks/{path.name}): {words}"


def row(cells):
    return "| " + " | ".join(cells) + " |"


def section(chapter, claims, results):
    table = [row([FIRST_HEADING, *SET_UPS]), row(["---", *[":-:"] * len(SET_UPS)])]
    exceptions = []
    for letter, claim in zip("abcdefghijklmnopqrstuvwxyz", claims, strict=False):
        cells = [cell(results[claim].get(name, {})) for name in SET_UPS]
        table.append(row([f"**{letter}.** {claim.sentence}", *cells]))
        if failure := clearest_failure(results[claim]):
            exceptions.append(f"- The largest failure of **{letter}** is {failure}.")
    parts = [heading(chapter), NOTES.get(chapter), "\n".join(table), "\n".join(exceptions)]
    return "\n\n".join(filter(None, parts))


def text_of(results):
    introduction = Path(__file__).with_name("introduction.md").read_text("utf-8")
    introduction = introduction.format(
        set_ups="\n".join(row([name, set_up.description]) for name, set_up in SET_UPS.items()),
        trials=TRIALS,
    )
    by_chapter = groupby(results, key=lambda claim: claim.chapter)
    sections = [section(chapter, claims, results) for chapter, claims in by_chapter]
    return "\n".join([introduction, "\n\n".join(sections)]) + "\n"


def cells_of(text):
    """The marks that a page has for each (sentence, set-up)."""
    cells = {}
    names = []
    for line in text.splitlines():
        first, *others = line.strip("| ").split(" | ")
        if first == FIRST_HEADING:
            names = others
        elif line.startswith("| **"):
            sentence = first.split(" ", 1)[1]
            cells |= {(sentence, name): marks for name, marks in zip(names, others, strict=True)}
    return cells


def objections(results, earlier_text):
    """Each verdict that is reversed, and each that fails or has stopped holding in its chapter.

    Elsewhere a change to or from "too close to call" is allowed: among so many intervals, one
    may end so near its bound that another processor's rounding moves it across.
    """
    earlier = cells_of(earlier_text)
    for claim, by_set_up in results.items():
        for name, findings in by_set_up.items():
            marks = earlier.get((claim.sentence, name), TOO_CLOSE)
            if len(marks) == 1:
                marks *= len(findings)
            for (pf, finding), mark in zip(findings.items(), marks, strict=False):
                about = f'Chapter {claim.chapter}, "{claim.sentence}" ({name}, {pf})'
                is_shown = name == claim.shown_in and (pf == claim.shown_at or len(findings) == 1)
                has_weakened = mark == HOLDS and finding.verdict == TOO_CLOSE
                if is_shown and (finding.verdict == FAILS or has_weakened):
                    yield f"{about} does not hold where the chapter shows it: {finding.numbers}."
                elif {mark, finding.verdict} == {HOLDS, FAILS}:
                    yield f"{about} has gone from {mark} to {finding.verdict}: {finding.numbers}."
