# Eight elements in a reflective room, for a signal 20 MHz wide. Try `design --bandwidth 20MHz`.
array: {elements: 8}
users: [60, 120]
eavesdroppers: [30, 90, 150]
method: refined
snr_db: 30
an_fraction: 0.3
csi_error_db: -40             # the design knows the users' channels, at every frequency
waveform: {samp_rate: 25 MHz}
radio: {frequency: 2.45 GHz, reference: combiner}
room:
  size: [8, 6, 3]
  array_at: [4, 0.8, 1.3]
  distance: 3 m
  reflection: 0.6
