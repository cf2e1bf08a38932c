# Two channels, as on one B210: one user, and one dimension left for the noise. The default
# lobe would be 115 degrees wide, so this sets a narrower one.
version: 1
array:
  elements: 2
users: [90]
eavesdroppers: [45, 135]
lobe_width: 20
snr_db: 14
an_fraction: 0.3
