"""Reading users' tables, as people really save them. docs/files.md states the rules for users.

A table is read correctly or it is refused. Where it could mean two things, the error names the
cause, and the key of the parameter file or the edit that settles it.

Every table first becomes a `Table` of text cells::

    sources       reads GeoJSON and DataFrames, and passes other files to `delimited` or `workbook`
    table         finds the header, leaves out titles and comments, and makes the errors
    names         is the vocabulary of the columns' names
    cells         says what one cell may hold

A table of sensors then goes to `sensors`, which uses `positions` and `angles`. A table of reports
goes to `reports`, which takes these steps. `stream` takes them again with each line that arrives::

    ids           says which sensor a name means
    layout        finds whether a row is a snapshot, a sensor or a report, and which column is which
    rows          leaves out headings, and refuses summaries and a second quantity
    values        turns cells into bits or readings
    snapshots     gathers single reports by their times, which `times` parses
    order         checks that time runs forward, for the callers that need it to

A *report* is what one sensor said at one time, and a *snapshot* is all the reports of one time.
A *log* is a table with a row for each report.
"""
