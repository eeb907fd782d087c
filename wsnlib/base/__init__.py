"""General helpers, with none of the paper's mathematics. They import nothing else from wsnlib.

checks.py     checks of a user's values, and the messages when they fail
estimate.py   a value with its confidence interval
results.py    how results are compared, and shown in a notebook
blocks.py     snapshots cut into blocks that fit in memory, and sorted into distinct patterns
work.py       threads and the progress bar
disk.py       reading a file that the user named, and writing one whole
"""
