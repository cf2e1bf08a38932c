id: dmsec_array_sink
label: DM USRP Array Sink
category: '[Directional Modulation]'
flags: [show_id, python, throttle]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario
  hide: part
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
- id: calibration
  label: Calibration
  dtype: enum
  default: measure
  options: [measure, file, none]
  option_labels: [Measure at start, From a file, None]
- id: path
  label: Calibration File
  dtype: file_open
  hide: ${ 'none' if calibration == 'file' else 'all' }
- id: receiver_command
  label: Receiver Command
  dtype: string
  default: ''
  hide: ${ 'all' if calibration != 'measure' else 'none' if receiver_command else 'part' }
- id: receiver_format
  label: Receiver Format
  dtype: string
  default: cf32
  options: [cf32, cu8, cs8, cs16]
  hide: ${ 'none' if calibration == 'measure' and receiver_command else 'all' }
- id: receiver_rate
  label: Receiver Rate (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if calibration == 'measure' and receiver_command else 'all' }
- id: on_fault
  label: After a Fault
  dtype: enum
  default: resume
  options: [resume, stop]
  option_labels: [Resume aligned, Stop]

inputs:
- label: ch
  dtype: complex
  multiplicity: ${ 1 if array_ports == 'bundle' else elements }
  hide: ${ array_ports == 'bundle' }
- id: array
  domain: dmsec_bundle
  dtype: complex
  hide: ${ array_ports != 'bundle' }

asserts:
- ${ 'Set Elements to the number of elements in the scenario' and (array_ports == 'bundle' or elements == scenario.array.elements) }
- ${ 'Give the scenario a Device, on its Array Radio tab' and scenario.radio.device is not None }
- ${ 'Give the scenario a Frequency, on its Array Radio tab' and scenario.radio.frequency is not None }
- ${ 'To measure a calibration, give the scenario a Receiver Device, or give a Receiver Command' and (calibration != 'measure' or scenario.radio.receiver.device is not None or len(receiver_command) > 0) }
- ${ 'Name the calibration file' and (calibration != 'file' or len(path) > 0) }

templates:
  imports: from gnuradio import dmsec
  make: |-
    dmsec.array_sink(
        ${scenario},
        calibration=${ {'measure': "'measure'", 'file': path, 'none': None}[str(calibration)] },
        % if str(calibration) == 'measure' and receiver_command():
        receiver_command=${receiver_command},
        receiver_format=${receiver_format},
        receiver_rate=${receiver_rate or None},
        % endif
        on_fault='${on_fault}')

documentation: |-
  Transmits on the scenario's USRPs, brought up coherently and calibrated. It stops before radiating if a reference, the PPS or a channel is missing, or if the device changes the rate or the gain.

  In: samples for each element, with I and Q inside ±1, as from a DM Transmitter.

  Calibration: "Measure at start" sounds the array, with the measurement receiver at its reference. A file from `gr-dmsec calibrate` serves only a device whose phases repeat. None is for an array with a DM Channel Tracker. Without that, the beams point anywhere, and a secret stream is refused.

  Receiver Command: a program that writes a receiver's samples to standard output, such as `ssh laptop rtl_sdr -f 915e6 -s 2.4e6 -g 20 -`. It replaces the scenario's receiver, runs with no shell, and ends once the array is calibrated.

  Receiver Format: the type of that program's samples. It is cu8 for rtl_sdr, and cs8 for hackrf_transfer.

  Receiver Rate (Hz): that program's sample rate. None is the scenario's.

  After a Fault: lost samples put the channels out of step, so the burst always ends. A new, aligned one can follow.

  A Function Probe on counts() gives underflows, late packets, sequence errors and clipped samples. One on calibration_summary() gives the calibration's result.

  Array Ports: One bundle puts the array's channels on one wire, and takes their number from the scenario.

file_format: 1
