id: dmsec_stream_receiver
label: DM Stream Receiver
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
- id: samp_rate
  label: Input Rate (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if samp_rate is None else 'none' }

inputs:
- dtype: complex

outputs:
- label: bytes
  dtype: byte

asserts:
- ${ 'Set User to one of the users in the scenario, counted from 0' and 0 <= user < len(scenario.users) }
- ${ 'Give an Input Rate that holds the signal, or None' and (samp_rate is None or samp_rate >= scenario.waveform.symbol_rate * (1 + scenario.waveform.rolloff)) }

templates:
  imports: from gnuradio import dmsec
  make: dmsec.stream_receiver(${scenario}, ${user}, samp_rate=${samp_rate or None})

documentation: |-
  Receives the bytes that a DM Stream Framer sends to one user. The modulation, the code and the secret mode need no setting.

  In: complex samples from any source.
  Out: the bytes of the frames that arrived intact, in order, as for a File Sink of type Byte. Lost bytes are left out, and the next byte has a dmsec_lost tag with their number. When the run ends, any loss is logged.

  User: whose stream to receive, counted from 0.
  Input Rate: the source's sample rate. None is the scenario's.

  A Function Probe on counts() gives the bytes delivered and lost, and whether the stream has ended. One on report() gives the lock and the SINR. For a constellation or a Number Sink, connect a DM Link Monitor to the same samples.

  To see where and why a lock is lost, add a Python Snippet in the section "Main - After Init", with the code: import logging; logging.basicConfig(level=logging.INFO)

file_format: 1
