# The figures and tables of notebook 06, for a signal that does not fade.
sensor_model: steady_signal.py:steady   # a file beside this one, and its function
snr_db: 5                               # at the paper's 10 dB, every rule finds nearly all targets
