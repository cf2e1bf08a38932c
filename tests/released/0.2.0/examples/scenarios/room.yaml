# Eight elements in a room. The design knows only the angles. `audit` draws the floor plan.
array: {elements: 8}
users: [60, 120]
eavesdroppers: [30, 90, 150]
radio: {frequency: 2.45 GHz}
room:
  size: [8, 6, 3]
  array_at: [4, 0.8, 1.3]
  distance: 3 m
  reflection: 0.4
