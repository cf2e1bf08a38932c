id: dmsec_stream_framer
label: DM Stream Framer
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
- id: coded
  label: Coded
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: secret
  label: Secret
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if secret else 'part' }
- id: code
  label: Code
  dtype: enum
  default: None
  options: [None, '"convolutional"', '"ldpc"']
  option_labels: [Default, Convolutional, LDPC]
  hide: ${ 'part' if code == 'None' else 'none' }
- id: code_rate
  label: Code Rate
  dtype: enum
  default: None
  options: [None, '"1/3"', '"2/5"', '"9/20"', '"1/2"', '"11/20"', '"3/5"', '"2/3"', '"7/10"',
    '"3/4"', '"4/5"', '"5/6"', '"17/20"', '"7/8"', '"9/10"', '"15/16"']
  option_labels: [As Coded says, 1/3, 2/5, 9/20, 1/2, 11/20, 3/5, 2/3, 7/10, 3/4, 4/5, 5/6, 17/20, 7/8, 9/10, 15/16]
  hide: ${ 'all' if secret else 'part' if code_rate == 'None' else 'none' }

inputs:
- label: bytes
  dtype: byte
  multiplicity: ${ users }

outputs:
- label: user
  dtype: complex
  multiplicity: ${ users }

asserts:
- ${ 'Set Users to the number of users in the scenario' and users == len(scenario.users) }
- ${ 'For the secret mode, fill in the Secrecy tab of the scenario' and (not secret or scenario.secrecy is not None) }
- ${ 'Only LDPC has this Code Rate, so set Code to LDPC' and (secret or 'ldpc' in code or code_rate.strip('"') in ('None', '1/2', '2/3', '3/4', '5/6', '7/8')) }

templates:
  imports: from gnuradio import dmsec
  make: dmsec.stream_framer(${scenario}, coded=${coded}, code_rate=${'None' if secret == 'True' else code_rate}, secret=${secret}, code=${code})

documentation: |-
  Frames a stream of bytes for each user. Connect it to a DM Transmitter; the bytes come out of a DM Stream Receiver.

  In: whole bytes for each user, as from a File Source of type Byte. A stream may have any length. A fast source is made to wait, and no byte is dropped.
  Out: framed symbols for each user. A user whose stream pauses or ends gets idle frames while the others go on. The run ends after all the streams have, so set a File Source's Repeat to No.

  Users: the number of inputs and of outputs, which must be the scenario's number of users. For a user with nothing to send, connect a Vector Source with the vector [] and no repeat.
  Coded: protects the bytes with the rate-1/2 convolutional code, at half the speed. Nothing is sent twice, so without it a long file needs an SINR of about 16 dB with QPSK.
  Secret: adds a wiretap code against the eavesdroppers in the scenario's Secrecy tab, and chooses each user's modulation and code rate. The DM Transmitter then must have no seed, and ignores any update that would break the bound on leakage.
  Code: LDPC needs 3 to 8 dB less SINR than the convolutional code. The default is the convolutional code, or LDPC in the secret mode. Choosing a code implies Coded.
  Code Rate: in place of the rate 1/2 of Coded. The convolutional code has 1/2, 2/3, 3/4, 5/6 and 7/8, and LDPC has every rate in the list.

  A Function Probe on counts() gives the bytes that have been framed for each user.

file_format: 1
