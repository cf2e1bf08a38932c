id: dmsec_waveform_precoder
label: DM Waveform Precoder
category: '[Directional Modulation]'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario
  hide: part
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: 0.8 * scenario.waveform.samp_rate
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
- ${ 'Bandwidth must be above 0, and at most the sample rate of the scenario' and 0 < bandwidth <= scenario.waveform.samp_rate * 1.000000001 }

templates:
  imports: from gnuradio import dmsec
  make: dmsec.waveform_precoder(${scenario}, ${bandwidth}, seed=${seed or None})
  # Only for a variable: an expression that builds a scenario could raise, and so abort Qt.
  callbacks:
  - set_scenario(${ scenario if scenario.isidentifier() else '' })

documentation: |-
  Beams and artificial noise (AN) for any modem's samples. The AN fills the signal's band and no more. It adds no wiretap code, so it lowers an eavesdropper's SINR, but bounds no leak. examples/ofdm_room.grc and examples/narrowband_fm.grc show it between stock blocks.

  In: each user's baseband samples at the scenario's sample rate, of about unit power, within the bandwidth. It warns of an input that is far from unit power, spills out of the band, or has spectral lines. The inputs' tags are dropped.
  Out: samples for each array channel at the same rate, with I and Q inside ±1. They suit a DM USRP Array Sink, a DM Array Channel or any other sink.
  update (optional): a dict or a (key . value) pair, with users or eavesdroppers (degrees), method, snr_db or total_snr_db (dB), an_fraction (0 to below 1, or auto) or user_power (relative powers, or auto). It also takes the messages of a DM Channel Tracker.
  design (optional): the settings and matrices in use, at the start and at each change, for a DM Pattern Display.

  It follows the update port, and sliders in the DM Scenario. Beams and AN change together, and a dmsec_design tag marks that sample on every output. A bad update is logged, and the old design stays.

  Where the design knows that the channel changes across the band, the block uses a matrix of short filters. It knows that from the scenario's CSI Error, from a channel table with frequencies, or from a tracker.

  Bandwidth: the signals' full width about the carrier. The scenario's SNR and AN fraction hold within it.
  Users, Elements: the numbers of ports, which must match the scenario.
  Array Ports: One bundle puts the array's channels on one wire, and takes their number from the scenario.
  Seed: None keys the AN from the operating system. A whole number makes it repeatable, and so no longer secret: use that in simulation only.

file_format: 1
