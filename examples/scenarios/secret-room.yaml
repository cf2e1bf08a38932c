# Secret streams in a room, set up for `tx --secret`. `audit` draws where the plan is exceeded.
version: 1
array: {elements: 8}
users: [60, 120]
method: refined
total_snr_db: 35
an_fraction: auto             # indoors, most of the power goes into artificial noise
csi_error_db: -35             # the design knows the users' channels, with this error
radio:
  frequency: 2.45 GHz
  reference: combiner         # a calibration over the air would take the echoes for errors
room:
  size: [8, 6, 3]
  array_at: [4, 0.8, 1.3]
  distance: 3 m
  reflection: 0.5
secrecy:
  outage: 1 %                 # keep out 99 % of the positions
  keep_out: 1 m               # positions this near to a user do not count
  antennas: 1
