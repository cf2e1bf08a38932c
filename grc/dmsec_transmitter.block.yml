id: dmsec_transmitter
label: DM Transmitter
category: '[Directional Modulation]'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario
  hide: part
- id: users
  label: Users
  dtype: int
  default: '2'
- id: elements
  label: Elements
  dtype: int
  default: '16'
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: ${ 'part' if seed is None else 'none' }

inputs:
- label: user
  dtype: complex
  multiplicity: ${ users }

outputs:
- label: ch
  dtype: complex
  multiplicity: ${ elements }

asserts:
- ${ users == len(scenario.users) }
- ${ elements == scenario.array.elements }

templates:
  imports: from gnuradio import dmsec
  make: dmsec.transmitter(${scenario}, seed=${seed})

documentation: |-
  Sends each user's symbols through their beam, adds artificial noise, and shapes the pulses.

  In: unit-power symbols for each user, as from a DM Frame Source.
  Out: samples for each array channel, at the scenario's sample rate, with I and Q inside ±1. A Function Probe on clipped() gives the number of samples that had to be limited.

  Users, Elements: the numbers of ports, which must match the scenario.
  Seed: None keys the noise from the operating system. A whole number makes it repeatable, and so no longer secret: use that in simulation only.

file_format: 1
