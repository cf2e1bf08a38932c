id: dmsec_receiver
label: DM Receiver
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
- id: save
  label: Save File
  dtype: file_save
  hide: ${ 'none' if save else 'part' }
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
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
- domain: message
  id: pdus
  optional: true

asserts:
- ${ 'Set User to one of the users in the scenario, counted from 0' and 0 <= user < len(scenario.users) }
- ${ 'Give an Input Rate that holds the signal, or None' and (samp_rate is None or samp_rate >= scenario.waveform.symbol_rate * (1 + scenario.waveform.rolloff)) }

templates:
  imports: |-
    from gnuradio import blocks
    from gnuradio import dmsec
  # GNU Radio wants a block's outputs connected from 0 up. The null sinks let any one be left open.
  make: |-
    dmsec.receiver(${scenario}, ${user}, save=${save}, overwrite=${overwrite}, samp_rate=${samp_rate or None})
    self.connect((self.${id}, 0), blocks.null_sink(gr.sizeof_gr_complex))
    self.connect((self.${id}, 1), blocks.null_sink(gr.sizeof_float))
    self.connect((self.${id}, 2), blocks.null_sink(gr.sizeof_float))

documentation: |-
  Receives one user's stream and measures it. It finds frame, carrier and timing by itself, at any level and anywhere in the input's band. It corrects swapped I and Q, DC and steady tones, phase noise, echoes and gain steps.

  In: complex samples from any source.
  sym (optional): the payload symbols of each frame at unit gain, for a constellation display. Nothing comes out without a lock.
  ber, sinr, lock (optional): one float for each frame's time, for a QT GUI Number Sink. They are the BER and the SINR in dB over the run so far, and the lock as 1 or 0. With no lock, BER and SINR are nan, so leave the sink's Average at 0. The BER is counted on the test sequence only, and is nan on data.
  pdus (optional): each message from a DM Message Source that arrived whole, as a PDU of bytes. Coded frames are recognised with no setting.

  User: whose stream to receive, counted from 0.
  Save File: where to write the file that this user is sent. It appears only once it is whole.
  Input Rate: the source's sample rate. None is the scenario's. Any rate that holds the signal will do, which is from the symbol rate times (1 + roll-off) up.

  A Function Probe on report() gives lock, bits, errors, BER with its 95 % interval, SINR in dB, carrier offset in Hz and missed frames. One on message_counts() gives the messages delivered and damaged, and one on last_message() the newest message.

  To see where and why a lock is lost, add a Python Snippet in the section "Main - After Init", with the code: import logging; logging.basicConfig(level=logging.INFO)

file_format: 1
