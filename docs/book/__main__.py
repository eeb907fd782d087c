"""The command behind `make html` and `make studentbook`: python -m docs.book EDITION PARAMS."""

import sys
from functools import partial

from teaching.publish import run_command

from .building import publish

if __name__ == "__main__":
    edition, source = sys.argv[1:]
    run_command(edition, partial(publish, edition), source)
