id: dmsec_channel_tracker
label: DM Channel Tracker
category: '[Directional Modulation]'
flags: [show_id, python]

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
- id: samp_rate
  label: Heard Rate (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if samp_rate is None else 'none' }
- id: enabled
  label: Enabled
  dtype: raw
  default: 'True'
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if bandwidth is None else 'none' }

# The heard inputs follow the array's, so those keep their number behind a bundle too.
inputs:
- label: ch
  dtype: complex
  multiplicity: ${ elements }
  hide: ${ array_ports == 'bundle' }
- label: heard
  dtype: complex
  multiplicity: ${ users }
- id: array
  domain: dmsec_bundle
  dtype: complex
  hide: ${ array_ports != 'bundle' }

outputs:
- id: update
  domain: message

asserts:
- ${ 'Set Users to the number of users in the scenario' and users == len(scenario.users) }
- ${ 'Set Elements to the number of elements in the scenario' and elements == scenario.array.elements }

templates:
  imports: from gnuradio import dmsec
  make: dmsec.channel_tracker(${scenario}, samp_rate=(${samp_rate or None}), enabled=${enabled}, bandwidth=(${bandwidth or None}))
  callbacks:
  - set_enabled(${enabled})

documentation: |-
  Measures each user's channel from what that user hears, so that the DM Transmitter follows the users and the drift of the radios. The array then needs no calibration, and any sink with enough channels will do.

  It also serves a DM Waveform Precoder, in the Transmitter's place. It then measures across that block's band, whatever the waveform.

  ch: the DM Transmitter's outputs, which also go to the radios.
  heard: the samples of each user's receiver, from any source. They may be up to 4 s late, and may have gaps.
  update: connect it to the update port of the DM Transmitter.

  The heard samples hold what the users receive. They must come over a path that is private, and that nobody else can write to.

  The console gets a warning when a user's samples stop, and when a link falls under its plan. For labels, put a Function Probe on status(), and one on the DM Transmitter's link_status().

  Users, Elements: the numbers of ports, which must match the scenario.
  Array Ports: One bundle puts the array's channels on one wire.
  Heard Rate: the sample rate of the heard inputs, or a list with one for each user. None is the scenario's.
  Enabled: it may change during the run. While it is False, the transmitter keeps its last design.
  Bandwidth: None takes a DM Waveform Precoder's from the stream's tags. Give it if the tags are lost on the way, or if the Heard Rate is too low for the scenario's own waveform.

file_format: 1
