"""The twelve cases of the paper's Section 4, each simulated once, and their place in its tables."""

from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..analysis.exact import exact_roc
from ..base.work import in_threads
from ..fusion import Rule
from ..roc import Estimate, Roc
from ..scenario import Scenario
from ..simulation import Simulation
from . import paper, paper_figures, plots, rule_loading
from .notebook import Study
from .paper import PRIORS as PRIORS
from .paper import Case, networks, scenarios
from .user_functions import SHOWN_ANYWAY


class Outcome(NamedTuple):
    """What was computed for one case."""

    trials: Simulation  # the statistics of SHOWN_ANYWAY and of the study's extra rules
    pd: dict[str, Estimate]  # each rule's detection probability at the study's `pf`
    counting: Roc  # the counting rule's exact ROC


class Printed(NamedTuple):
    """One entry of Table 2 or 3 as the paper has it."""

    value: float  # NaN for an extra rule, or if the study's set-up is not the paper's
    verdict: str  # from `paper.verdict`; empty if there is no value


class Cases:
    """The paper's cases: three networks, each with two priors and two attenuation laws.

    The two cases of a figure are simulated when either is first asked for, and then cached. The
    methods take a case as the three words of a `Case`, as in ("main", "informative", "power_law").
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.networks = networks(study)
        self._scenarios = scenarios(study)
        self.every = list(self._scenarios)  # in the order of the figures

        # The tables leave out the smaller network, and noisy links that are like the main ones.
        in_tables = ["main"]
        if self.bit_error("noisy") != self.bit_error("main"):
            in_tables.append("noisy")
        columns = product(PRIORS, in_tables, paper.LAWS)
        self.tabled = [Case(network, prior, law) for prior, network, law in columns]
        self._outcomes: dict[Case, Outcome] = {}

    # One case

    def scenario(self, network: str, prior: str, law: str) -> Scenario:
        """One case's scenario."""
        return self._scenarios[Case(network, prior, law)]

    def bit_error(self, network: str) -> str:
        """A network's bit-error probability as a label: "0.1", say, or "per sensor"."""
        values = np.unique(self.networks[network].bit_error)
        return f"{values[0]:g}" if len(values) == 1 else "per sensor"

    def outcome(self, network: str, prior: str, law: str) -> Outcome:
        """Simulate one case with the two bounds and every rule, unless that has been done."""
        case = Case(network, prior, law)
        if case not in self._outcomes:
            both_laws = [Case(network, prior, each) for each in paper.LAWS]
            at_a_time = 1 if self.study.extra_rules else 2  # a user's rule may not be thread-safe
            outcomes = in_threads(self._simulate, both_laws, at_a_time)
            self._outcomes.update(zip(both_laws, outcomes, strict=True))
        return self._outcomes[case]

    def _simulate(self, case: Case) -> Outcome:
        scenario = self._scenarios[case]
        simulation = self.study.simulate(scenario, self._rules)
        detection = {rule: simulation.pd(rule, self.study.pf) for rule in self._rules}
        return Outcome(simulation, detection, exact_roc(scenario, "cr"))

    def detection(self, network: str, prior: str, law: str) -> dict[str, Estimate]:
        """Every rule's detection probability in one case, at the study's `pf`."""
        return self.outcome(network, prior, law).pd

    @cached_property
    def _rules(self) -> dict[str, Rule]:
        return {rule: rule for rule in SHOWN_ANYWAY} | rule_loading.load(self.study)

    def printed(self, network: str, prior: str, law: str, rule: str) -> Printed:
        """Look up one entry of the paper's tables, and judge it."""
        if not self.study.is_paper or rule in self.study.extra_rules:
            return Printed(np.nan, "")
        outcome = self.outcome(network, prior, law)
        value = paper.PRINTED[prior, law, float(self.bit_error(network)), rule]
        corners = None
        if rule == "cr":
            corners = paper.plain_thresholds(outcome.counting, self.study.pf)
        verdict = paper.verdict(value, outcome.pd[rule], outcome.pd["bayes_known"], corners)
        return Printed(value, verdict)

    # The tables

    def cells(self) -> pd.DataFrame:
        """Every entry of Tables 2 and 3 with its verdict, as detection.csv has them."""
        rows = []
        for case in self.tabled:
            detection = self.detection(*case)
            for rule in self._row_labels():
                ours = detection[rule]
                printed = self.printed(*case, rule)
                row = {
                    "prior": case.prior,
                    "attenuation": case.law,
                    "bit_error": self.bit_error(case.network),
                    "rule": rule,
                    "pd": ours.value,
                    "low": ours.low,
                    "high": ours.high,
                    "paper": printed.value,
                    "verdict": printed.verdict,
                }
                rows.append(row)
        return pd.DataFrame(rows)

    def table(self, prior: str, in_words: bool = False) -> list[dict[str, Any]]:
        """Table 2 or 3 at length, with the optimum and any printed value beside each of ours.

        `in_words` spells the verdicts out for a reader.
        """
        rows = []
        for case in self._columns(prior):
            detection = self.detection(*case)
            for rule, label in self._row_labels().items():
                row = {
                    "law": plots.LAWS[case.law],
                    "bit error": self.bit_error(case.network),
                    "rule": label,
                    "ours": detection[rule],
                    "optimum": detection["bayes_known"],
                }
                if self.study.is_paper:
                    printed = self.printed(*case, rule)
                    row["printed"] = "" if np.isnan(printed.value) else f"{printed.value:.2f}"
                    row["verdict"] = printed.verdict
                    if in_words:
                        row["verdict"] = paper.VERDICTS_IN_WORDS.get(printed.verdict, "")
                rows.append(row)
        return rows

    def in_paper_layout(self, prior: str, printed: bool = False) -> dict[str, list[str]]:
        """The columns of Table 2 or 3 as the paper lays them out, with our values or its own."""
        labels = self._row_labels(with_extra=not printed)
        columns = {"rule": list(labels.values())}
        for case in self._columns(prior):
            if printed:
                values = [self.printed(*case, rule).value for rule in labels]
            else:
                detection = self.detection(*case)
                values = [detection[rule].value for rule in labels]
            heading = f"{plots.LAWS[case.law]}, bit error {self.bit_error(case.network)}"
            columns[heading] = [f"{value:.2f}" for value in values]
        return columns

    def _row_labels(self, with_extra: bool = True) -> dict[str, str]:
        """The rules of the tables from the top, each with the name that a reader sees."""
        labels = {rule: plots.label(rule) for rule in paper.TABLE_RULES}
        if with_extra:
            labels |= {name: name for name in self.study.extra_rules}
        return labels

    # The figures

    def rocs(self, network: str, prior: str) -> Figure:
        """Draw one of the paper's Figs. 4.2 to 4.7, with the study's `extra_rules` too."""
        panels = {}
        for law, name in plots.LAWS.items():
            outcome = self.outcome(network, prior, law)
            panels[name] = (outcome.trials, outcome.counting)
        return paper_figures.rocs(panels, list(self.study.extra_rules))

    def overview(self) -> Figure:
        """Draw every entry of the two tables: our value, the printed one and the optimum."""
        titles = [
            f"{case.prior}\n{plots.LAWS[case.law]}, $P_e$ = {self.bit_error(case.network)}"
            for case in self.tabled
        ]
        columns = len(self.tabled) // len(PRIORS)
        figure, axes = plots.panels(*titles, columns=columns, height=2.9, sharey=True)
        for ax, case in zip(axes, self.tabled, strict=True):
            detection = self.outcome(*case).pd
            for row, rule in enumerate(paper.TABLE_RULES):
                paper_figures.draw_ours(ax, row, detection[rule])
                if self.study.is_paper:
                    value, verdict = self.printed(*case, rule)
                    paper_figures.draw_printed(ax, row, detection[rule], value, verdict)
            paper_figures.draw_frame(ax, detection["bayes_known"])
        return figure

    def _columns(self, prior: str) -> list[Case]:
        """The cases of one table, from the left."""
        return [case for case in self.tabled if case.prior == prior]
