"""What `Scenario` is made of: its keys and their checks, its network and its search grid.

A *key* is an argument of `Scenario`, such as `eta`, and a *setting* is a key that may differ from
sensor to sensor. A *law* is an amplitude attenuation function. Read wsnlib/scenario.py first, and
then the modules in this order:

    kinds.py         the kinds of value that the keys may have
    sensors.py       the sensors' positions and names, and the map from degrees to metres
    sensor_model.py  a user's own sensor, and how it responds to a faint signal
    region.py        the checks of the region in which the target may be
    grid.py          the candidate positions and powers, and their priors
    design.py        the coarse grid and the single power of the point-optimal rule
    inputs.py        sensors and bits that are given as arrays, DataFrames or files
    identity.py      how scenarios are compared, hashed and pickled
    validation.py    how all the keys are checked together when a scenario is made
    caching.py       how long the tables that are computed for a scenario are reused
    showing.py       how a scenario is printed
"""
