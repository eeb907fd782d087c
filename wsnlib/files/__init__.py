"""Reading users' tables, as people really save them. docs/files.md states the rules for users.

A table is read correctly or it is refused. Where it could mean two things, the error names the
cause, and the key of the parameter file or the edit that settles it.

Every table first becomes a `Table` of text cells::

    sources       tells the format, and calls `delimited`, `workbook` or `frames`
    table         finds the header, and leaves out titles and comments
    cells         says what one cell may hold

A table of sensors then goes to `sensors`, which uses `column_names`, `positions` and
`hemispheres`. A table of reports goes to `reports`, or line by line to `stream`, and both take the
same steps::

    ids           says which sensor a name means
    layout        finds whether a row is a snapshot, a sensor or a report, and which column is which
    headings      leaves out the rows of units and the like
    quantities    keeps the rows of the one quantity that is wanted
    values        turns cells into bits or readings
    snapshots     gathers single reports by their times, which `times` parses
    order         checks that time runs forward

A *report* is what one sensor said at one time, and a *snapshot* is all the reports of one time.
A *log* is a table with a row for each report.
"""
