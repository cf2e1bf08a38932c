# Two users under Rician fading. The design knows their channels with an error of -20 dB.
version: 1
array: {elements: 8}
users: [60, 120]
eavesdroppers: [90]
total_snr_db: 25
an_fraction: auto
fading: {k_factor: 3}
csi_error_db: -20
