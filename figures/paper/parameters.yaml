# Written by wsnlib, from "paper"
sensors: 64
attenuation: power_law
eta: 0.2
alpha: 4.0
snr_db: 10.0
noise_variance: 1.0
local_pf: 0.05
bit_error: 0.0
sensor_model: energy
region:
- [0.0, 1.0]
- [0.0, 1.0]
position_bins: 100
power_bins: 10
power_spread: 0.1
snr_grid_db: null
position_prior: uniform
power_prior: uniform
radius: null
design_snr_db: null
region_as: null
coordinates: null
id_column: null
missing: null
value_column: null
interval: null
row_order: null
keep_suspect_values: false
runs: 100000
seed: 0
pf: 0.01
extra_rules: null
fewer_sensors: 49
noisy_bit_error: 0.1
informative_span: [0.35, 0.65]
field_target: [0.1, 0.5]
field_snr_db: 0.0
field_eta: 0.5
field_alpha: 2.0
field_etas: [0.1, 0.5, 1.0]
field_alphas: [2.0, 4.0]
lowest_pf: 1e-08
sweep_share: 0.4
sweep_grid: 20
sweep_position_bins: [2, 3, 4, 6, 10, 20, 50, 100]
sweep_snr_db: [0.0, 2.5, 5.0, 7.5, 10.0, 12.5, 15.0, 20.0]
sweep_bit_error: [0.0, 0.02, 0.05, 0.1, 0.2, 0.3]
sweep_sensors: [16, 25, 36, 49, 64, 100, 144]
sweep_local_pf: [0.00015, 0.0003, 0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4]
sweep_radius: [0.5, 0.6, 0.8, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0]
goal_pd: 0.9
wide_snr_grid_db: [-10.0, -6.0, -2.0, 2.0, 6.0, 10.0, 14.0, 18.0, 22.0, 26.0, 
    30.0]
power_miss_db: 10.0
eta_factor: 2.0
misplacement: 0.25
network: null
baseline: null
reports: null
quiet_reports: null
rule: bayes
calibration: null
