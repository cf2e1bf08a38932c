id: dmsec_pattern_display
label: DM Pattern Display
category: '[Directional Modulation]'
flags: [python, need_qt_gui]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario
  hide: part
- id: marks
  label: Marks (deg)
  dtype: raw
  default: '{}'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: design
  domain: message

asserts:
- ${ 'Give Marks as a dict from names to angles in the field of view' and len(scenario.array.check_angles('marks', list(marks.values()))) == len(marks) }

templates:
  # Stored copies of live_link.grc name RangeWidget, which GRC doesn't import from 3.10.9 on.
  imports: |-
    from gnuradio import dmsec
    from gnuradio.qtgui import RangeWidget
  make: |-
    dmsec.pattern_display(${scenario}, ${marks})
    ${gui_hint() % f'self.{id}.widget'}
  callbacks:
  - |-
    <%! from gnuradio.dmsec.grc_code import for_callback %>\
    set_marks(${marks | for_callback})

documentation: |-
  Draws the design that is going out: each stream's and the artificial noise's power against angle, and a receiver's thermal noise. The rim is all of the array's power in one matched beam, and each ring is 10 dB less.

  The pattern is that of the direct path, without fading, reflections or the users' gains. With a CSI Error, the beams also use the scattered paths, and so they need not point at the users.

  design: connect the design port of a DM Transmitter, a DM Symbol Precoder or a DM Waveform Precoder. For a wide band, it draws the design at the carrier.

  Marks: directions to point out, as names and degrees: {'eavesdropper': 75}. They may change during the run.

file_format: 1
