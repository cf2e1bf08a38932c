# Nine antennas on a circle, just under half a wavelength apart. It has no mirror lobe, and
# serves users on any side: 0 degrees is +x, and 90 is +y.
array:
  positions:
    - [0.650, 0.000]
    - [0.498, 0.418]
    - [0.113, 0.640]
    - [-0.325, 0.563]
    - [-0.611, 0.222]
    - [-0.611, -0.222]
    - [-0.325, -0.563]
    - [0.113, -0.640]
    - [0.498, -0.418]
users: [0, 150]
eavesdroppers: [75, 255]
method: refined
angle_error: 5
