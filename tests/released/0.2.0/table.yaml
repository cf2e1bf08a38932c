channels: channels.csv
users: [bench]
eavesdroppers: [door]
snr_db: 20
waveform: {sps: 2}
