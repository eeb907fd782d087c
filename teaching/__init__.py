"""A lecturer's tools, which are not part of the wheel.

`editions` finds a notebook's exercises and takes out their solutions, and `links` repairs the links
that students could not follow. From that, `hand_out` writes the students' folder and
`nbgrader_course` writes the same as an nbgrader course. `publish` is the command behind
`make coursework` and `make refresh`, and the subpackage `marking` is that behind `make marks`.
"""
