"""What notebooks use to take parameters and show results.

A notebook begins with ``study = Study(globals())``, which checks its parameter cell. It draws with
`plots` and `maps`, and shows and saves what it made through that study. `say` writes a sentence
whose numbers were just computed, and `agree` checks a few lines of NumPy against the library.

    params, parameter_cell, site     a parameter file, a parameter cell, and the user's own network
    user_functions, rule_loading     the user's Python files: finding them, and running them
    notebook                         `Study`, which joins the parameters to the figures and tables
    plots, maps, figure_output       drawing a figure, and turning it into files
    tables                           a table as CSV, Markdown and LaTeX
    paper                            the paper's twelve cases, and the values that it prints
    reproduction, paper_figures      those cases simulated and drawn, for chapter 6
    explorer, delays                 the widget of chapter 3, and the experiment of chapter 10
"""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .notebook import Study as Study
    from .notebook import agree as agree
    from .notebook import sample_mean as sample_mean
    from .notebook import say as say
else:  # these load matplotlib, which the command line can do without
    __getattr__, __dir__, __all__ = lazy_loader.attach(
        __name__, submod_attrs={"notebook": ["Study", "agree", "sample_mean", "say"]}
    )
