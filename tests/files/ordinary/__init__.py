"""Generated files with known answers.

generator     draws a site and its reports, and lays them out as a table or a log
saving        writes a table with its author's separator, title and encoding
"""
