# Four channels, as on one N310 or X410. The default lobe would be 57 degrees wide and reach
# the eavesdropper, so this sets a narrower one.
version: 1
array:
  elements: 4
users: [60, 120]
eavesdroppers: [90]
lobe_width: 20
snr_db: 14
an_fraction: 0.2
