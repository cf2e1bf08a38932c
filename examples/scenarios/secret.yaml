# The scenario of Shu et al., set up for `tx --secret`.
version: 1
array:
  elements: 16
users: [60, 120]
eavesdroppers: [30, 90, 150]
method: refined
snr_db: 35
angle_error: 3                # degrees, plus or minus
secrecy:
  guard: 15                   # degrees; `design` prints whom this keeps out, and whom it does not
