id: dmsec_link_monitor
label: DM Link Monitor
category: '[Directional Modulation]'
flags: [show_id, python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario
  hide: part
- id: user
  label: User
  dtype: int
  default: '0'
- id: window
  label: Window (s)
  dtype: real
  default: '0.25'
- id: samp_rate
  label: Input Rate (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if samp_rate is None else 'none' }

inputs:
- dtype: complex

outputs:
- label: sym
  dtype: complex
  optional: true
- label: ber
  dtype: float
  optional: true
- label: sinr
  dtype: float
  optional: true
- label: lock
  dtype: float
  optional: true

asserts:
- ${ 'Set User to one of the users in the scenario, counted from 0' and 0 <= user < len(scenario.users) }
- ${ 'Give an Input Rate that holds the signal, or None' and (samp_rate is None or samp_rate >= scenario.waveform.symbol_rate * (1 + scenario.waveform.rolloff)) }
- ${ 'Give a Window from 0 to 10 seconds' and 0 <= window <= 10 }

templates:
  imports: |-
    from gnuradio import blocks
    from gnuradio import dmsec
  # GNU Radio wants a block's outputs connected from 0 up. The null sinks let any one be left open.
  make: |-
    dmsec.link_monitor(${scenario}, ${user}, ${window}, samp_rate=${samp_rate or None})
    self.connect((self.${id}, 0), blocks.null_sink(gr.sizeof_gr_complex))
    self.connect((self.${id}, 1), blocks.null_sink(gr.sizeof_float))
    self.connect((self.${id}, 2), blocks.null_sink(gr.sizeof_float))

documentation: |-
  A receiver for watching a link that changes. To measure a whole run, or to get data, use a DM Receiver.

  In: complex samples from any source.
  sym (optional): symbols of unit power, for a constellation display. With no lock they are the matched filter's output, unsynchronised, so the display never freezes.
  ber, sinr, lock (optional): one float for each frame's time, for a QT GUI Number Sink. They are the BER and the SINR in dB over the window, and the lock as 1 or 0. With no lock, BER and SINR are nan, so leave the sink's Average at 0. The BER is counted on the test sequence only, and is nan on data.

  User: whose stream to receive, counted from 0.
  Window: how far back the report looks, in seconds of signal, up to 10. It is never less than two frames.
  Input Rate: the source's sample rate. None is the scenario's.

  A Function Probe on report() gives lock, BER of the test sequence, and SINR in dB, over the window.

  To see where and why a lock is lost, add a Python Snippet in the section "Main - After Init", with the code: import logging; logging.basicConfig(level=logging.INFO)

file_format: 1
