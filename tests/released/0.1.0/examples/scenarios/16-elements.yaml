# The scenario of Shu et al.: two users between three known eavesdroppers.
version: 1
array:
  elements: 16
  spacing: 0.5                # wavelengths
users: [60, 120]              # degrees from the array axis; 90 is broadside
eavesdroppers: [30, 90, 150]  # leave out when unknown
method: mli
snr_db: 14
an_fraction: 0.1
angle_error: 5                # degrees, plus or minus; for sweeps
waveform:
  samp_rate: 1e6
  sps: 4
  rolloff: 0.35
