# Eight channels and two users. Nobody is named as an eavesdropper, so the design protects
# every direction outside the users' lobes.
version: 1
array:
  elements: 8
users: [60, 120]
snr_db: 14
an_fraction: 0.1
