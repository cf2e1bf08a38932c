id: dmsec_symbol_precoder
label: DM Symbol Precoder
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
  make: dmsec.symbol_precoder(${scenario}, seed=${seed})

documentation: |-
  Beams and artificial noise alone, for use with your own modem. It neither shapes, backs off nor clips.

  In: unit-power symbols for each user, in any constellation.
  Out: one symbol for each array channel, with a total power of 1. Shape and scale all channels alike.

  Users, Elements: the numbers of ports, which must match the scenario.
  Seed: None keys the noise from the operating system. A whole number makes it repeatable, and so no longer secret: use that in simulation only.

file_format: 1
