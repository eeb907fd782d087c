"""Fast versions of the rules that search the grid, and of drawing their trials.

This package may import `rules` and the layers below it.

docs/kernel.md explains the method, with a picture. Read the modules in this order:

    search.py       the entry point: which fast version serves which rule
    tiles.py        the grid, cut into tiles of neighbouring positions
    rows.py         a snapshot, as a list of the table rows that it needs
    largest_sum.py  G-LOD and scan, which add those rows
    powers.py       interpolation between five powers, which are called the nodes
    factors.py      the table for the likelihood rules, whose rows are multiplied
    products.py     those rules: GLRT, Bayes, GB1 and GB2
    passes.py       the two compiled loops of their search
    slab.py         running those loops on one slab, which is a group of tiles
    drawing.py      apart from all these: drawing bits with a table of their probabilities

The loops work on vectors of WIDTH floats, each float in a "lane". The top of lanes.py lists the
operations; the rest of it, and compiling.py, only make them available in numba.

Throughout, n is the number of snapshots at hand and t is the index of one of them. A "ratio" is a
likelihood ratio, a "gap" is a missing report, and the "readable" version of a rule is the one in
rules.py. The "Bayes sum" is the ratio averaged over the prior: exp of the Bayesian statistic.
"""
