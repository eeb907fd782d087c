# A simulated site of 22 sensors, in metres. Nothing here was measured: the layout is invented and
# the reports were drawn from the model by params/example/make_example.py.
sensors: example/sensors.csv
region: [[0, 600], [0, 400]]
position_bins: [60, 40]
eta: 60
snr_db: 17
power_spread: 0.5
power_bins: 5
local_pf: 0.02
reports: example/reports.csv
quiet_reports: example/quiet.csv
