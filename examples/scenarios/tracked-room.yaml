# A secret link that follows its users through a room, set up for `tx --track --secret`.
version: 1
array: {elements: 8}
users: [60, 120]
total_snr_db: 35
an_fraction: 0.75
csi_error_db: -35             # for `design` and `audit`: the design knows the users' channels
waveform: {samp_rate: 500 kHz}
radio: {frequency: 2.45 GHz}
room:
  size: [8, 6, 3]
  array_at: [4, 0.8, 1.3]
  distance: 3 m
  reflection: 0.5
secrecy: {outage: 1 %}
