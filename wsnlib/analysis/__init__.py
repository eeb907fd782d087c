"""Exact results, thresholds, sweeps and the design of k-out-of-n rules.

Read the modules in this order:

    variations.py   scenarios derived from another, such as one with a coarser grid
    sweeps.py       `sweep` and `required_snr`, which simulate one such scenario after another
    exact.py        `exact_roc`, which lists every outcome instead of simulating
    k_out_of_n.py   the counting rule and the sensors' threshold, chosen together
    importance.py   importance sampling of the bits without a target
    calibration.py  `calibrate`, which finds thresholds for rare false alarms from those samples
    scores.py       `draw` and `compare`, for users who train or simulate their own methods
    stored.py       saving a simulation, and `load`
    looks.py        each rule's colour, dashes and marker
    plotting.py     `Simulation.plot` and `plot_sweep`

"The null" is short for the null hypothesis, that no target is present. A "pattern" is one possible
value of a snapshot's K bits. These modules may import `simulation` and the layers below it.
"""
