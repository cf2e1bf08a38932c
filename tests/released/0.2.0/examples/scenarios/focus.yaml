# A line 3.9 m long focuses on two users who are in the same direction.
array: {elements: 64}
users:
  - {angle: 90, distance: 3 m}
  - {angle: 90, distance: 10 m}
radio: {frequency: 2.45 GHz}
