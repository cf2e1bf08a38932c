array: {elements: 8}
users: [70]
eavesdroppers: [130]
snr_db: 25
angle_error: 1
waveform: {sps: 2}
secrecy: {guard: 30}
