"""What notebooks use to take parameters and show results.

A notebook begins with ``study = Study(globals())``, which checks its parameter cell. It draws with
`plots` and `maps`, and shows and saves what it made through that study. `say` writes a sentence
whose numbers were just computed, and `agree` checks a few lines of NumPy against the library.
"""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .notebook import DPI as DPI
    from .notebook import Study as Study
    from .notebook import agree as agree
    from .notebook import picture as picture
    from .notebook import say as say
else:  # these load matplotlib, which the command line can do without
    __getattr__, __dir__, __all__ = lazy_loader.attach(
        __name__, submod_attrs={"notebook": ["DPI", "Study", "agree", "picture", "say"]}
    )
