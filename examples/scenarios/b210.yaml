# One B210 with two antennas, half a wavelength apart: one user, and one dimension for the AN.
# The measurement receiver is the same B210's first RX2 connector, or a --receiver-command.
# Fill in the same device twice, and a frequency on which you may transmit.
version: 1
array:
  elements: 2
users: [90]
eavesdroppers: [45, 135]
lobe_width: 20
snr_db: 10
an_fraction: 0.3
radio:
  # device: type=b200         # UHD's name for the B2x0 family
  # frequency: 915 MHz        # an RTL-SDR does not reach 2.45 GHz
  subdev: A:A A:B
  gain: 0                     # up to 89.75 dB
  receiver:
    # device: type=b200
    antenna: RX2
    gain: 30                  # up to 76 dB
