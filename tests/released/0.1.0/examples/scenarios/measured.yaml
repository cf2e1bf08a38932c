# An array that is known by a table of its response. The angles are the table's own.
array:
  response: patch-array.csv
users: [-20, 25]
eavesdroppers: [-60, 60]
angle_error: 4
