"""From a real network's recordings to alarms: `learn`, `detect`, `watch` and `read_reports`.

The rest of the library simulates a network. This package applies the same fusion rules to what
real sensors have reported. docs/your-network.md describes it for users.

A *snapshot* is one report from each sensor, and a *gap* is a report that is missing. A recording is
*quiet* if no target was present, and the *baseline* is the quiet recording from which the sensors'
thresholds are learnt. Arrays of shape (n, K) have a row for each snapshot and a column for each
sensor. A *null distribution* is that of a rule's statistic when there is no target.

A recording takes three steps. To learn the package, read these modules in this order.

1. `reports` reads a file or a stream. It leaves the parsing to `wsnlib.files`.
2. `learning` turns readings into bits, if the sensors do not send bits themselves.
3. `detection` decides on each snapshot alone, and `watching` adds up evidence over time.

Three modules do the arithmetic of the last step.

- `evidence` has the Shiryaev-Roberts recursion of `watch`.
- `gaps` groups the snapshots that lack the same sensors, so that they can share a null
  distribution.
- `quiet` sets the alarm's threshold from the baseline when the model cannot be trusted.

The others look for trouble in the data, and warn the user through `notes`.

- `order` and `stream_order` deal with rows that are repeated or out of order.
- `suspects` finds numbers that may not be readings, such as -9999.
- `diagnosis` tests the baseline for drift and correlation, and `advice` says what follows for the
  false-alarm rate.
"""
