"""The command line and the notebook runner. This package may import every other.

`cli` parses the arguments. `check` and `detect_and_watch` are the commands of those names.

`wsnlib run` is `runner`. It asks `chapters` which notebooks are meant, and `execution` runs those
that are out of date, each in a folder of its own. `output_folder` then moves the results into place
and enters them in the folder's `manifest`, from which `results_index` makes a page to read.
"""
