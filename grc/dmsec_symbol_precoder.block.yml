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
- id: array_ports
  label: Array Ports
  dtype: enum
  default: separate
  options: [separate, bundle]
  option_labels: [One for each element, One bundle]
  hide: part
- id: elements
  label: Elements
  dtype: int
  default: '16'
  hide: ${ 'all' if array_ports == 'bundle' else 'none' }
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: ${ 'part' if seed is None else 'none' }

inputs:
- label: user
  dtype: complex
  multiplicity: ${ users }
- id: update
  domain: message
  optional: true

outputs:
- label: ch
  dtype: complex
  multiplicity: ${ 1 if array_ports == 'bundle' else elements }
  hide: ${ array_ports == 'bundle' }
- id: array
  domain: dmsec_bundle
  dtype: complex
  hide: ${ array_ports != 'bundle' }
- id: design
  domain: message
  optional: true

asserts:
- ${ 'Set Users to the number of users in the scenario' and users == len(scenario.users) }
- ${ 'Set Elements to the number of elements in the scenario' and (array_ports == 'bundle' or elements == scenario.array.elements) }

templates:
  imports: from gnuradio import dmsec
  make: dmsec.symbol_precoder(${scenario}, seed=${seed or None})
  # Only for a variable: an expression that builds a scenario could raise, and so abort Qt.
  callbacks:
  - set_scenario(${ scenario if scenario.isidentifier() else '' })

documentation: |-
  Beams and artificial noise (AN) alone, for use with your own modem. It neither shapes, backs off nor clips. examples/stock_modem.grc shows it between stock blocks. A DM Receiver can't lock to symbols without DM frames. The secret mode's bound needs a DM Transmitter, and does not hold with this block. Its AN is white, so samples that are already shaped or oversampled need a DM Waveform Precoder, and the block warns of them.

  In: unit-power symbols for each user, in any constellation.
  Out: one symbol for each array channel, with a total power of 1. Shape and scale all channels alike.
  update (optional): a dict or a (key . value) pair, with users or eavesdroppers (degrees), method, snr_db or total_snr_db (dB), an_fraction (0 to below 1, or auto) or user_power (relative powers, or auto).
  design (optional): the settings and matrices in use, at the start and at each change, for a DM Pattern Display.

  It follows the update port, and sliders in the DM Scenario. Beams and AN change together at a multiple of 4096 symbols, where a dmsec_design tag marks every output. A bad update is logged, and the old design stays.

  Users, Elements: the numbers of ports, which must match the scenario.
  Array Ports: One bundle puts the array's channels on one wire, and takes their number from the scenario.
  Seed: None keys the AN from the operating system. A whole number makes it repeatable, and so no longer secret: use that in simulation only.

file_format: 1
