"""A lecturer's tools, which are not part of the wheel.

coursework       the command behind `make coursework`, which uses the next three
hand_out         writes the students' folder
wheel            builds the package without its solutions
nbgrader_course  writes the same notebooks as an nbgrader course
editions         finds a notebook's exercises, and takes out their solutions
links            repairs the links that students could not follow
marking          the command behind `make marks`
problems         the formulas of the coding exercises: right answers and typical mistakes
records          turns those into numbers for `check`, and records what each version hands out
refresh          the command behind `make refresh`
publish          what these commands share with the book
"""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]  # of the clone
