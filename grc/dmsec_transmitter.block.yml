id: dmsec_transmitter
label: DM Transmitter
category: '[Directional Modulation]'
flags: [show_id, python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario
  hide: part
- id: user_ports
  label: User Ports
  dtype: enum
  default: separate
  options: [separate, bundle]
  option_labels: [One for each user, One bundle]
  hide: part
- id: users
  label: Users
  dtype: int
  default: '2'
  hide: ${ 'all' if user_ports == 'bundle' else 'none' }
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
  multiplicity: ${ 1 if user_ports == 'bundle' else users }
  hide: ${ user_ports == 'bundle' }
- id: streams
  domain: dmsec_bundle
  dtype: complex
  hide: ${ user_ports != 'bundle' }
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
- ${ 'Set Users to the number of users in the scenario' and (user_ports == 'bundle' or users == len(scenario.users)) }
- ${ 'Set Elements to the number of elements in the scenario' and (array_ports == 'bundle' or elements == scenario.array.elements) }

templates:
  imports: from gnuradio import dmsec
  make: dmsec.transmitter(${scenario}, seed=${seed or None})
  # Only for a variable: an expression that builds a scenario could raise, and so abort Qt.
  callbacks:
  - set_scenario(${ scenario if scenario.isidentifier() else '' })

documentation: |-
  Sends each user's symbols through their beam, adds artificial noise (AN), and shapes the pulses.

  In: unit-power symbols for each user, as from a DM Frame Source, Stream Framer or Message Source. A DM Receiver needs their frames, so symbols without them draw a warning.
  Out: samples for each array channel, at the scenario's sample rate, with I and Q inside ±1. A Function Probe on clipped() gives the number of samples that had to be limited.
  update (optional): a dict or a (key . value) pair, with users or eavesdroppers (degrees), method, snr_db or total_snr_db (dB), an_fraction (0 to below 1, or auto) or user_power (relative powers, or auto). A DM Channel Tracker's port goes here too, and a Function Probe on link_status() then gives each user's SINR and secret rate.
  design (optional): the settings and matrices in use, at the start and at each change, for a DM Pattern Display.

  It follows the update port, and sliders in the DM Scenario. Beams and AN change together at a multiple of 4096 symbols, where a dmsec_design tag marks every output. A bad update is logged, and the old design stays.

  From the first secret frame on, it draws the AN for every sample, so that one antenna can't cancel it. It ends the run if it has a seed, or a design that the frame's randomness does not cover.

  Users, Elements: the numbers of ports, which must match the scenario.
  User Ports: One bundle puts the users' streams on one wire, and takes their number from the scenario.
  Array Ports: One bundle puts the array's channels on one wire, and takes their number from the scenario.
  Seed: None keys the AN from the operating system. A whole number makes it repeatable, and so no longer secret: use that in simulation only.

file_format: 1
