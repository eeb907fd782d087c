"""From a real network's recordings to alarms: `learn`, `detect`, `watch` and `read_reports`.

The rest of the library simulates a network. This package applies the same fusion rules to what
real sensors have reported. docs/your-network.md describes it for users.

A *snapshot* is one report from each sensor, and a *gap* is a report that is missing. A recording is
*quiet* if no target was present, and the *baseline* is the quiet recording from which the sensors'
thresholds are learnt. Arrays of shape (n, K) have a row for each snapshot and a column for each
sensor. A *null distribution* is that of a rule's statistic when there is no target.

A recording takes three steps. To learn the package, read these modules in this order.

1. `learning` turns readings into bits, and `suspects` refuses numbers that may not be readings.
2. `trust` decides whether the model or a quiet recording sets the alarm's threshold. `quiet` holds
   such a recording, and `diagnosis` tests it for drift and correlation.
3. `detection` decides on each snapshot alone, with p-values from `nulls`. `watching` adds up
   evidence over time, with the recursion in `evidence`.

`recorder` and `reports` bring files and streams to these steps, and `notes` serves the messages.
"""
