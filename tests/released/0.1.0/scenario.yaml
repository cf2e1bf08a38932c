array: {elements: 2}
users: [70]
eavesdroppers: [130]
snr_db: 20
angle_error: 3
lobe_width: 30
waveform: {sps: 2}
