# Four elements on one N310, whose first receive channel is the measurement receiver.
# Fill in the same device twice, and a frequency on which you may transmit.
version: 1
array:
  elements: 4
users: [60, 120]
eavesdroppers: [90]
lobe_width: 20
an_fraction: 0.2
waveform:
  samp_rate: 1.25 MHz         # the 125 MHz master clock must be an even multiple of it
radio:
  # device: type=n3xx,addr=192.168.20.2
  # frequency: 2.45 GHz
  gain: 0
  receiver:
    # device: type=n3xx,addr=192.168.20.2
    antenna: RX2
    gain: 30
