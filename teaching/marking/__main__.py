"""The command behind `make marks`: python -m teaching.marking HANDED_IN."""

import logging
import sys
from pathlib import Path

from wsnlib.base.checks import InputError

from . import mark


def main(arguments: list[str]) -> int:
    """Run the command, and return its exit code."""
    logging.basicConfig(format="wsnlib: %(message)s")
    try:
        if not arguments or not arguments[0]:
            raise InputError("name the folder or zip file of the class: make marks HANDED_IN=...")
        path = mark(Path(arguments[0]).expanduser())
    except (InputError, OSError) as error:
        print(f"wsnlib: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("wsnlib: interrupted; no marks were written", file=sys.stderr)
        return 130
    print(f"marks: written to {path}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
