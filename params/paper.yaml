# The set-up of Ciuonzo and Salvo Rossi (2017), Section 4. Every other parameter file is read on
# top of this one, so it need only give what differs. docs/parameters.md explains each key.

# The network and the target
sensors: 64                  # an 8 × 8 grid at i/9, a layout inferred from the paper's tables
attenuation: power_law       # notebook 06 runs both laws
eta: 0.2                     # how far the target's signal reaches
alpha: 4                     # the exponent of the power law
snr_db: 10                   # the target's power over the noise variance
noise_variance: 1
local_pf: 0.05               # each sensor's own false-alarm rate
bit_error: 0                 # the probability that a link flips a bit
sensor_model: energy         # the paper's energy detector

# What the fusion centre searches
region: [[0, 1], [0, 1]]
position_bins: 100           # candidate positions along each axis
power_bins: 10               # candidate powers
power_spread: 0.1            # they lie within this fraction of the true power
snr_grid_db: null            # or list the candidate powers yourself
position_prior: uniform
power_prior: uniform
design_snr_db: null          # for the rule point_optimal; null means that the network decides
radius: null                 # for the rules scan and local_vote; null means eta

# The simulation
runs: 100000                 # trials with a target, and as many without
seed: 0
pf: 0.01                     # the false-alarm rate at which the tables are read

# Your own rules, to be shown beside the paper's. own_rule.yaml is an example.
extra_rules: null

# The paper's other cases
fewer_sensors: 49            # Figs. 4.2 and 4.3
noisy_bit_error: 0.1         # Figs. 4.6 and 4.7
informative_span: [0.35, 0.65]  # Figs. 4.3, 4.5 and 4.7

# Figs. 2.1 and 2.2
field_target: [0.1, 0.5]     # the target in the maps
field_snr_db: 0
field_eta: 0.5
field_alpha: 2
field_etas: [0.1, 0.5, 1]    # one curve for each of these values
field_alphas: [2, 4]

# Experiments beyond the paper, such as the stress tests of notebook 07
lowest_pf: 1e-8              # the rarest false alarms in notebook 06b
sweep_share: 0.4             # the share of the runs that a side experiment uses
sweep_grid: 20               # and its candidate positions along each axis
sweep_position_bins: [2, 3, 4, 6, 10, 20, 50, 100]
sweep_snr_db: [0, 2.5, 5, 7.5, 10, 12.5, 15, 20]
sweep_bit_error: [0, 0.02, 0.05, 0.1, 0.2, 0.3]
sweep_sensors: [16, 25, 36, 49, 64, 100, 144]
sweep_local_pf: [0.00015, 0.0003, 0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4]
sweep_radius: [0.5, 0.6, 0.8, 1, 1.25, 1.5, 1.75, 2, 2.5, 3]
goal_pd: 0.9                 # find the SNR that gives this detection probability
wide_snr_grid_db: [-10, -6, -2, 2, 6, 10, 14, 18, 22, 26, 30]
power_miss_db: 10            # the error of a wrong guess of the power
eta_factor: 2                # the factor by which eta is misjudged
misplacement: 0.25           # the error in the sensors' positions, as a multiple of eta

# Your own network (notebook 08 and `wsnlib detect`)
network: null
baseline: null
reports: null
quiet_reports: null
rule: bayes
calibration: null            # calibrate on a quiet recording if it needs it; or model, or baseline

# How to read your files. Set these only if wsnlib asks you to, or if your log needs them.
region_as: null
coordinates: null
id_column: null
missing: null
value_column: null
interval: null
keep_suspect_values: false
row_order: null
