# Four elements on two X310s that share a 10 MHz reference and a PPS, with a B200 as the receiver.
# Fill in your own devices, and a frequency on which you may transmit.
version: 1
array:
  elements: 4
users: [60, 120]
eavesdroppers: [90]
lobe_width: 20
an_fraction: 0.2
radio:
  # device: type=x300,addr0=192.168.40.2,addr1=192.168.50.2
  # frequency: 2.45 GHz
  gain: 0
  reference: 90               # degrees, or combiner
  receiver:
    # device: type=b200,serial=30AD2C5
    gain: 30
