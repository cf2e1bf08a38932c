id: dmsec_message_source
label: DM Message Source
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
  default: 'True'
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
- id: queue
  label: Queue
  dtype: int
  default: '1024'
  hide: part
- id: end_after
  label: End After
  dtype: raw
  default: None
  hide: ${ 'part' if end_after is None else 'none' }

inputs:
- domain: message
  id: pdus
  multiplicity: ${ users }
  optional: true

outputs:
- label: user
  dtype: complex
  multiplicity: ${ users }

asserts:
- ${ 'Set Users to the number of users in the scenario' and users == len(scenario.users) }
- ${ 'For the secret mode, fill in the Secrecy tab of the scenario' and (not secret or scenario.secrecy is not None) }
- ${ 'Only LDPC has this Code Rate, so set Code to LDPC' and (secret or 'ldpc' in code or code_rate.strip('"') in ('None', '1/2', '2/3', '3/4', '5/6', '7/8')) }
- ${ 'Give a Queue of 1 or more' and queue >= 1 }
- ${ 'Set End After to 1 or more, or None' and (end_after is None or end_after >= 1) }

templates:
  imports: from gnuradio import dmsec
  make: dmsec.message_source(${scenario}, coded=${coded}, queue=${queue}, end_after=${end_after or None}, code_rate=${'None' if secret == 'True' else code_rate}, secret=${secret}, code=${code})

documentation: |-
  Sends each user's messages as a stream of framed symbols. Connect it to a DM Transmitter; the messages come out of a DM Receiver. A user with nothing to send gets idle frames.

  In: PDUs of up to 65,535 bytes, as from Socket PDU or TUNTAP PDU. Their metadata is not sent. Text, as from a Message Strobe or a QT GUI Message Edit Box, is sent as UTF-8. Anything else is logged and not sent.

  Users: the number of ports, which must be the scenario's number of users.
  Coded: the rate-1/2 convolutional code. With QPSK it needs an SINR of 6 dB in place of 16 dB, and carries half as much.
  Secret: adds a wiretap code against the eavesdroppers in the scenario's Secrecy tab, and chooses each user's modulation and code rate. The DM Transmitter then must have no seed, and ignores any update that would break the bound on leakage.
  Code: LDPC needs 3 to 8 dB less SINR than the convolutional code. The default is the convolutional code, or LDPC in the secret mode. Choosing a code implies Coded.
  Code Rate: in place of the rate 1/2 of Coded. The convolutional code has 1/2, 2/3, 3/4, 5/6 and 7/8, and LDPC has every rate in the list.
  Queue: how many messages may wait for each user. More are dropped, counted and logged.
  End After: the streams end once this many messages, over all users, have been dealt with. None runs for ever.

  A Function Probe on counts() gives each user's messages sent, waiting, dropped and rejected.

file_format: 1
