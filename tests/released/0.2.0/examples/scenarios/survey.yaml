# A design from a table of channels, in place of an array. `sound` measures such a table.
# This one is simulated: the room of room.yaml, at each place and at five points within 2 cm of it
# along each axis.
channels: survey.csv
users: [bench, door]
eavesdroppers: [window]
