"""`Study`, which validates a notebook's parameters and shows and saves its results."""

from __future__ import annotations

import base64
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..analysis.variations import coarsened
from ..base.checks import InputError
from ..base.disk import write_whole
from ..base.estimate import Z95, Estimate
from ..fusion import Rules
from ..model import Array
from ..scenario import Scenario
from ..simulation import Simulation, draw_targets, simulate
from . import paper, params, plots, rule_loading, tables
from .figure_output import as_pdf, as_png, fit_fonts, summarise
from .parameter_cell import given_parameters
from .site import site

_DPI = 150
_SHOWN_PIXELS_PER_INCH = 90  # a figure is shown smaller than it is drawn, so it stays sharp


def say(text: str) -> None:
    """Show a sentence whose numbers were just computed.

    Parameters
    ----------
    text : str
        Markdown, with formulas between dollar signs.

    Examples
    --------
    >>> say(f"Without a target, **{64 * 0.05:.1f}** bits are 1.")  # Jupyter renders the Markdown
    {'text/markdown': 'Without a target, **3.2** bits are 1.'}
    """
    display({"text/markdown": text}, raw=True)


def agree(ours: ArrayLike, library: ArrayLike, what: str) -> None:
    """Compare what a notebook computed with the library's answer: say that they agree, or stop.

    Parameters
    ----------
    ours : array_like
        What the notebook computed. If some of it is not finite, as a plain formula may be at
        extreme parameters, that is said and nothing is compared.
    library : array_like
        What wsnlib gives, in a shape that broadcasts with `ours`.
    what : str
        The quantity, to complete "These lines agree with wsnlib on ...".

    Raises
    ------
    AssertionError
        If they differ by more than 1e-4 plus 1e-4 of the library's value.

    Examples
    --------
    >>> agree(0.1 + 0.8 * 0.05, wsnlib.Scenario(bit_error=0.1).rho0, "the channel")
    {'text/markdown': '✓ These lines agree with `wsnlib` on the channel.'}
    """
    if not np.isfinite(ours).all():
        say(f"With these parameters the plain formula for {what} leaves floating point's range.")
    elif np.allclose(ours, library, rtol=1e-4, atol=1e-4):
        say(f"✓ These lines agree with `wsnlib` on {what}.")
    else:
        raise AssertionError(f"{what}: {ours!s} here, {library!s} in wsnlib")


def sample_mean(values: Array) -> Estimate:
    """The mean of many independent values, such as two methods' differences trial by trial.

    >>> print(sample_mean(np.tile([0, 1], 50)))  # with its 95 % interval
    0.5 [0.402, 0.598]
    """
    mean = float(np.mean(values))
    margin = float(Z95 * np.std(values) / np.sqrt(len(values)))
    return Estimate(mean, mean - margin, mean + margin)


def picture(png: bytes, description: str) -> dict[str, str]:
    """A PNG as a notebook output, with text for nbval to compare."""
    return {"image/png": base64.b64encode(png).decode(), "text/plain": description}


class Study(params.Parameters):
    """A notebook's checked parameters, and the way in which it shows and saves its results.

    Creating one also sets matplotlib to the study's style, whatever the user's settings are.

    Parameters
    ----------
    variables : mapping
        Keys of a parameter file with their values, or a notebook's ``globals()``. The paper's
        values stand in for the keys that are not given. The name `out` may give a folder. If
        papermill was given a name that the notebook does not know, that is an error.
    reads_pf : bool, default True
        Whether the notebook reads simulations at the false-alarm rate `pf`. If so, `runs` must
        be large enough to resolve that rate.
    any_sensor : bool, default False
        Whether the notebook holds for any `sensor_model`. If so, a file that this key names is
        imported. If not, every sensor but the paper's is refused.

    Attributes
    ----------
    scenario : Scenario
        The network, the target and the search grid.
    runs : int
        Trials per hypothesis. Every other key of a parameter file that is not the scenario's is
        an attribute too, such as `seed`, `pf` and `noisy_bit_error`.
    sweep_runs : int
        The smaller number of trials for each point of a sweep.
    is_paper : bool
        Whether the paper's printed values apply to this set-up.
    out : pathlib.Path or None
        Where figures and tables are saved. With None they are only shown.

    Examples
    --------
    >>> study = Study({"snr_db": 5, "runs": 2000})
    >>> study.scenario.snr_db, study.runs, study.pf, study.is_paper
    (5.0, 2000, 0.01, False)
    """

    def __init__(
        self, variables: Mapping[str, Any], reads_pf: bool = True, any_sensor: bool = False
    ) -> None:
        super().__init__(given_parameters(variables))
        if self.has_own_sensor and not any_sensor:
            raise InputError(params.NEEDS_PAPERS_SENSOR.format("this chapter"))
        self.check_study(reads_pf)
        self.scenario = rule_loading.with_sensor(self).scenario
        out = variables.get("out")  # papermill turns the folder's name 0 into a number
        self.out: Path | None = None if out in (None, "") else Path(str(out)).expanduser()
        self.is_paper: bool = paper.is_paper(self)
        plots.use_style()

    # Things to compute with

    def snapshot(self, scenario: Scenario) -> tuple[Array, Array]:
        """The running example: a target (d,) left of and above the middle, and the bits (K,).

        The bits are the same on every call.
        """
        low, high = scenario.box.T
        fractions = np.array([0.3, 0.6, 0.5])[: len(low)]
        target = low + fractions * (high - low)
        fired = self.rng(0).random(scenario.count) < scenario.rho1(target)[0]
        return target, fired.astype(float)

    def site(self, readings: bool = False) -> params.Parameters:
        """The user's own network: the file that `network` names, or else the study's parameters.

        If those describe only the paper's network, a simulated example stands in. Its recordings
        are bits or, with `readings`, measured values.
        """
        return site(self, readings)

    def coarse(self, bins: int) -> Scenario:
        """The scenario with at most `bins` positions per side, for work that need not be fine.

        The key `sweep_grid` may lower that, and a volume gets about as many bins as a square.
        """
        bins_per_side = min(bins, self.sweep_grid)
        axes = max(2, int(np.count_nonzero(self.scenario.bin_size)))
        # n bins per side make n**2 in a square, and n**(2/3) make as many in a volume.
        return coarsened(self.scenario, round(bins_per_side ** (2 / axes)))

    def targets(self, n: int, rng: np.random.Generator) -> Array:
        """Draw target positions from the prior.

        Parameters
        ----------
        n : int
            How many.
        rng : numpy.random.Generator
            Such as one from `rng`.

        Returns
        -------
        array (n, d)
            In the units of ``scenario.positions``.

        Examples
        --------
        >>> study = Study({})
        >>> study.targets(5, study.rng(1)).shape
        (5, 2)
        """
        return draw_targets(self.scenario, n, rng)

    def rng(self, stream: int) -> np.random.Generator:
        """Random numbers that depend on the study's seed, so rerunning a cell changes nothing.

        Parameters
        ----------
        stream : int
            0 or more. Different streams are independent.

        Returns
        -------
        numpy.random.Generator

        Examples
        --------
        >>> study = Study({})
        >>> study.rng(1).random() == study.rng(1).random()
        True
        """
        return np.random.default_rng([self.seed, stream])

    def simulate(
        self, scenario: Scenario, rules: Rules, assumed: Scenario | None = None
    ) -> Simulation:
        """`wsnlib.simulate` with this study's `runs` and `seed`."""
        return simulate(scenario, self.runs, self.seed, rules, assumed)

    # Showing and saving

    def save(self, name: str, content: str | bytes, caption: str = "") -> None:
        """Write a file into the folder `out`, if there is one. Its index shows the caption."""
        if not self.out:
            return
        self.out.mkdir(parents=True, exist_ok=True)
        write_whole(self.out / name, content)
        captions_file = os.environ.get("WSNLIB_CAPTIONS")  # the runner makes the index from it
        if captions_file:
            with open(captions_file, "a", encoding="utf-8") as captions:
                print(json.dumps([name, caption]), file=captions)

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """Show a figure above its caption, and save it as PNG and PDF.

        The labels of all its panels are gathered into one legend below them.

        Parameters
        ----------
        figure : matplotlib.figure.Figure
            Usually from `plots.panels`. It is closed.
        name : str
            The files' name, without a suffix.
        caption : str
            Markdown.

        Examples
        --------
        >>> study = Study({"out": "results"})
        >>> fig, (ax,) = plots.panels("")
        >>> _ = ax.plot([0, 1], [0, 1], label="chance")
        >>> study.figure(fig, "chance", "The ROC of a coin.")  # doctest: +ELLIPSIS
        {'image/png': ...
        >>> Path("results/chance.pdf").exists()
        True
        """
        plots.legend(figure)
        plt.close(figure)
        summary = f"{name}: {summarise(figure)}"
        fit_fonts(figure)
        png = as_png(figure, _DPI)
        if self.out:
            self.save(f"{name}.png", png, caption)
            self.save(f"{name}.pdf", as_pdf(figure, _DPI))

        width = round(_SHOWN_PIXELS_PER_INCH * figure.get_figwidth())
        metadata = {"image/png": {"width": width}, "alt": caption}
        display(picture(png, summary), metadata=metadata, raw=True)
        say(f"*{caption}*")

    def table(self, rows: tables.Rows, name: str | None = None, caption: str = "") -> None:
        """Show a table. If it has a name, save it as CSV, Markdown and LaTeX.

        Parameters
        ----------
        rows : DataFrame, list of dicts, or dict of columns
            Floats are shown with three decimals. An `Estimate` is shown with its interval, and
            takes three columns of the CSV.
        name : str, optional
            The files' name, without a suffix.
        caption : str, optional
            What the folder's index says of them.

        Examples
        --------
        >>> study = Study({"out": "results"})
        >>> study.table([{"rule": "counting", "pd": 0.746}], "rules")  # doctest: +ELLIPSIS
        {'text/markdown': '| rule ...
        >>> Path("results/rules.csv").read_text().split()
        ['rule,pd', 'counting,0.746']
        """
        table = pd.DataFrame(rows)
        markdown = tables.as_markdown(table)
        say(markdown)
        if name:
            self.save(f"{name}.csv", tables.as_csv(table), caption)
            self.save(f"{name}.md", markdown)
            self.save(f"{name}.tex", tables.as_latex(table))

    def data(self, rows: tables.Rows, name: str, caption: str) -> pd.DataFrame:
        """Like `table`, but for the numbers behind a figure: save only the CSV, and return them."""
        table = pd.DataFrame(rows)
        self.save(f"{name}.csv", tables.as_csv(table), caption)
        return table
