"""The twelve cases of the paper's Section 4, each simulated once, and their place in its tables."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..analysis.exact import exact_roc
from ..fusion import Rule
from ..roc import Estimate, Roc
from ..scenario import Scenario
from ..simulation import Simulation
from . import paper, paper_figures, plots, rule_loading
from .notebook import Study
from .paper import PRIORS as PRIORS
from .paper import Case, networks, scenario_of, scenarios

# Two bounds, the clairvoyant rule and the optimum, and then the paper's seven rules.
RULES = ("llr", "bayes_known", "glrt", "bayes", "gb1", "gb2", "glod", "blod", "cr")


class Outcome(NamedTuple):
    """What was computed for one case."""

    trials: Simulation  # the statistics of RULES and of the study's extra rules
    pd: dict[str, Estimate]  # each rule's detection probability at the study's `pf`
    counting: Roc  # the counting rule's exact ROC


class Printed(NamedTuple):
    """One entry of Table 2 or 3 as the paper has it."""

    value: float  # NaN if the study's set-up is not the paper's
    verdict: str  # from `paper.verdict`; empty if the set-up is not the paper's


class Cases:
    """The paper's cases: three networks, each with two priors and two attenuation laws.

    A case is simulated when it is first asked for, and then cached. The methods take a case as
    three words: the network ("fewer", "main" or "noisy"), the prior ("uninformative" or
    "informative") and the law ("power_law" or "exponential").

    Parameters
    ----------
    study : Study
        Its scenario is the "main" network. The others have `fewer_sensors` sensors, and links
        with `noisy_bit_error`. It also gives `informative_span`, `runs`, `seed`, `pf`
        and `extra_rules`.

    Attributes
    ----------
    networks : dict of str to Scenario
        The three networks by name.
    every : list of Case
        All twelve cases, in the order of the figures.
    tabled : list of Case
        The cases of Tables 2 and 3, in the order of their columns: eight, or four if the noisy
        links are no different from the main ones.

    Examples
    --------
    >>> cases = Cases(Study({"runs": 1000, "position_bins": 5}))
    >>> cases.tabled[1]
    Case(network='main', prior='uninformative', law='exponential')
    >>> outcome = cases.outcome(*cases.tabled[1])
    >>> round(outcome.counting.at(0.01), 2)
    0.56
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.networks = networks(study)
        self.every = list(scenarios(study))
        in_tables = ["main"]
        if self.bit_error("noisy") != self.bit_error("main"):
            in_tables.append("noisy")
        self.tabled = [
            Case(network, prior, law)
            for prior in PRIORS
            for network in in_tables
            for law in plots.LAWS
        ]
        self._outcomes: dict[Case, Outcome] = {}

    # One case

    def scenario(self, network: str, prior: str, law: str) -> Scenario:
        """Build one case's scenario.

        Parameters
        ----------
        network, prior, law : str
            The case.

        Returns
        -------
        Scenario
            The informative prior confines both the target and the search for it.
        """
        return scenario_of(self.networks[network], prior, law, self.study.informative_span)

    def bit_error(self, network: str) -> str:
        """Give a network's bit-error probability as a label.

        Parameters
        ----------
        network : str
            "fewer", "main" or "noisy".

        Returns
        -------
        str
            Such as "0.1", or "per sensor" if the links differ.
        """
        values = np.unique(self.networks[network].bit_error)
        return f"{values[0]:g}" if len(values) == 1 else "per sensor"

    def outcome(self, network: str, prior: str, law: str) -> Outcome:
        """Simulate one case with the two bounds and every rule, unless that has been done.

        Parameters
        ----------
        network, prior, law : str
            The case.

        Returns
        -------
        Outcome
            `.trials` is the simulation, `.pd[rule]` a rule's detection probability at the
            study's `pf`, and `.counting` the counting rule's exact ROC.
        """
        case = Case(network, prior, law)
        if case not in self._outcomes:
            scenario = self.scenario(*case)
            simulation = self.study.simulate(scenario, self._rules)
            detection = {rule: simulation.pd(rule, self.study.pf) for rule in self._rules}
            self._outcomes[case] = Outcome(simulation, detection, exact_roc(scenario, "cr"))
        return self._outcomes[case]

    def detection(self, network: str, prior: str, law: str) -> dict[str, Estimate]:
        """Give every rule's detection probability in one case, at the study's `pf`.

        Parameters
        ----------
        network, prior, law : str
            The case.

        Returns
        -------
        dict of str to Estimate
            The two bounds, the paper's rules, and then the study's `extra_rules` by their names.
            All were scored on the same trials.
        """
        return self.outcome(network, prior, law).pd

    @cached_property
    def _rules(self) -> dict[str, Rule]:
        return {rule: rule for rule in RULES} | rule_loading.load(self.study)

    def printed(self, network: str, prior: str, law: str, rule: str) -> Printed:
        """Look up one entry of the paper's tables, and judge it.

        Parameters
        ----------
        network, prior, law : str
            One of the cases in `tabled`.
        rule : str
            One of `paper.TABLE_RULES`, or the name of an extra rule.

        Returns
        -------
        Printed
            The paper's `.value` and the `.verdict` on it; NaN and "" for another set-up, and
            for an extra rule.
        """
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
        """List every entry of Tables 2 and 3, for further work.

        Returns
        -------
        pandas.DataFrame
            A row for each entry: `prior`, `attenuation`, `bit_error` and `rule`; our `pd` with its
            interval from `low` to `high`; and the value in the `paper` with its `verdict`.
            In each case, the study's `extra_rules` follow the paper's.
        """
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
        """Give Table 2 or 3 at length, with the optimum and the printed value beside ours.

        Parameters
        ----------
        prior : str
            "uninformative" for Table 2, or "informative" for Table 3.
        in_words : bool, default False
            Whether to spell the verdicts out for a reader.

        Returns
        -------
        list of dict
            A row for each entry, for `Study.table`. Only the paper's set-up has the columns
            `printed` and `verdict`.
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
        """Give Table 2 or 3 as the paper lays it out: rules down, cases across, two decimals.

        Parameters
        ----------
        prior : str
            "uninformative" for Table 2, or "informative" for Table 3.
        printed : bool, default False
            Whether to give the paper's values in place of ours. Only its own set-up has any.

        Returns
        -------
        dict of str to list of str
            The columns by their headings, for `Study.table`.
        """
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
        """Draw one of the paper's Figs. 4.2 to 4.7, with the study's `extra_rules` too.

        Parameters
        ----------
        network, prior : str
            The figure's two cases, which differ in their attenuation law.

        Returns
        -------
        matplotlib.figure.Figure
            Panel (a) has the power law, and panel (b) the exponential law.
        """
        panels = {}
        for law, name in plots.LAWS.items():
            outcome = self.outcome(network, prior, law)
            panels[name] = (outcome.trials, outcome.counting)
        return paper_figures.rocs(panels, list(self.study.extra_rules))

    def overview(self) -> Figure:
        """Draw every entry of the paper's two tables: our value, the printed one and the optimum.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each case in `tabled`, with Table 2 in the upper row.
        """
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
