id: dmsec_array_channel
label: DM Array Channel
category: '[Directional Modulation]'
flags: [python]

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
- id: angles
  label: Angles or Places
  dtype: raw
  default: '[60, 90]'
- id: receivers
  label: Receivers
  dtype: int
  default: '2'
  hide: part
- id: backoff
  label: Input Back-off
  dtype: raw
  default: None
  hide: ${ 'part' if backoff is None else 'none' }
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: ${ 'part' if seed is None else 'none' }
- id: cfo_hz
  label: Carrier Offset (Hz)
  category: Impairments
  dtype: real
  default: '0'
  hide: ${ 'none' if cfo_hz else 'part' }
- id: clock_ppm
  label: Clock Offset (ppm)
  category: Impairments
  dtype: real
  default: '0'
  hide: ${ 'none' if clock_ppm else 'part' }
- id: delay
  label: Delay (samples)
  category: Impairments
  dtype: real
  default: '0'
  hide: ${ 'none' if delay else 'part' }
- id: gain_errors_db
  label: Gain Errors (dB)
  category: Impairments
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if gain_errors_db else 'part' }
- id: phase_errors
  label: Phase Errors (deg)
  category: Impairments
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if phase_errors else 'part' }
- id: reflections
  label: Reflections
  category: Impairments
  dtype: raw
  default: '[]'
  hide: ${ 'none' if reflections else 'part' }
- id: linewidth_hz
  label: Linewidth (Hz)
  category: Impairments
  dtype: real
  default: '0'
  hide: ${ 'none' if linewidth_hz else 'part' }
- id: dc_offset_db
  label: DC Offset (dBc)
  category: Impairments
  dtype: raw
  default: None
  hide: ${ 'part' if dc_offset_db is None else 'none' }
- id: lo_leakage_db
  label: LO Leakage (dBc)
  category: Impairments
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if lo_leakage_db else 'part' }
- id: iq_gain_db
  label: I/Q Gain (dB)
  category: Impairments
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if iq_gain_db else 'part' }
- id: iq_phase
  label: I/Q Phase (deg)
  category: Impairments
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if iq_phase else 'part' }
- id: saturation_db
  label: Saturation (dB)
  category: Impairments
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if saturation_db else 'part' }

inputs:
- label: ch
  dtype: complex
  multiplicity: ${ 1 if array_ports == 'bundle' else elements }
  hide: ${ array_ports == 'bundle' }
- id: array
  domain: dmsec_bundle
  dtype: complex
  hide: ${ array_ports != 'bundle' }
- id: update
  domain: message
  optional: true

outputs:
- label: rx
  dtype: complex
  multiplicity: ${ receivers }

asserts:
- ${ 'Set Elements to the number of elements in the scenario' and (array_ports == 'bundle' or elements == scenario.array.elements) }
- ${ 'Set Receivers to the number of Angles or Places, which the scenario must cover' and receivers == len(scenario.check_places('Angles', angles)) }
- ${ 'Give Reflections from angles in the field of view of the array' and (not reflections or all(scenario.array.coverage.contains([path[0] for path in reflections]))) }
- ${ 'Give a Delay of 0 or more' and delay >= 0 }
- ${ 'Give one Gain Error for each element, or none' and len(gain_errors_db) in (0, scenario.array.elements) }
- ${ 'Give one Phase Error for each element, or none' and len(phase_errors) in (0, scenario.array.elements) }
- ${ 'Give a Linewidth of 0 or more' and linewidth_hz >= 0 }
- ${ 'Give no LO Leakage, one for all elements, or one for each' and len(lo_leakage_db) in (0, 1, scenario.array.elements) }
- ${ 'Give no I/Q Gain, one for all elements, or one for each' and len(iq_gain_db) in (0, 1, scenario.array.elements) }
- ${ 'Give no I/Q Phase, one for all elements, or one for each' and len(iq_phase) in (0, 1, scenario.array.elements) }
- ${ 'Give no Saturation, one for all elements, or one for each' and len(saturation_db) in (0, 1, scenario.array.elements) }

templates:
  imports: from gnuradio import dmsec
  # The brackets are for a list that is typed without its own, or left empty.
  make: |-
    dmsec.array_channel(
        ${scenario},
        (${angles}),
        dmsec.Impairments(
            cfo_hz=${cfo_hz},
            clock_ppm=${clock_ppm},
            delay=${delay},
            gain_errors_db=(${gain_errors_db}),
            phase_errors=(${phase_errors}),
            reflections=[dmsec.Reflection(*path) for path in (${reflections})],
            linewidth_hz=${linewidth_hz},
            dc_offset_db=${dc_offset_db or None},
            lo_leakage_db=(${lo_leakage_db}),
            iq_gain_db=(${iq_gain_db}),
            iq_phase=(${iq_phase}),
            saturation_db=(${saturation_db})),
        backoff=${backoff or None},
        seed=${seed or None})
  callbacks:
  - |-
    <%! from gnuradio.dmsec.grc_code import for_callback %>\
    set_angles(${angles | for_callback})

documentation: |-
  Simulates the air from the array to receivers at chosen places, with AWGN at the scenario's SNR. The channel is the scenario's room, channel table or draw of the fading if it has one, and free space otherwise.

  In: samples for each array channel. Out: samples for each place.
  update (optional): a dict or a (key . value) pair, with the key angles.

  The places may change during the run. When the transmitter's SNR, AN fraction or back-off changes, the thermal noise follows its tag. A receiver that stands exactly at a user's place has that user's gain and fading, and both move with the transmitter's users.

  Elements, Receivers: the numbers of ports, which must match the scenario and the angles.
  Angles or Places: a list of angles in degrees (0 to 180 on a line), of points such as '120/10@3m' for angle/elevation@distance, or of names in the channel table.
  Input Back-off: the amplitude factor on the precoder's output, from which the thermal noise is set. None suits a DM Transmitter with the same scenario, and a DM Waveform Precoder, behind which the SNR is that within its bandwidth. Give 1 after a DM Symbol Precoder.
  Seed: a whole number makes the thermal noise and the phase noise repeatable.
  Carrier Offset, Clock Offset: positive when the transmitter's is the higher frequency.
  Gain Errors, Phase Errors: one value for each channel, or [].
  Reflections: a list of (angle in degrees, gain in dB, delay in samples, phase in degrees). Every receiver hears each of them.
  Linewidth: phase noise, as the carrier's full width at half power. All channels share it.
  DC Offset: at each receiver, over the power of one stream, or None.

  The last four settings take one value for all transmit chains, one for each, or [].

  LO Leakage: the carrier that leaks through a chain's mixer, over a chain's mean power.
  I/Q Gain, I/Q Phase: the I/Q imbalance, as the error of the Q branch against the I branch.
  Saturation: amplifier compression (the Rapp model with p = 2), as the power at which a chain saturates over its mean power.

  Array Ports: One bundle puts the array's channels on one wire, and takes their number from the scenario.

file_format: 1
