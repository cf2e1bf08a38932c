id: dmsec_frame_source
label: DM Frame Source
category: '[Directional Modulation]'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario
  hide: part
- id: user_ports
  label: User Ports
  dtype: enum
  default: separate
  options: [separate, bundle]
  option_labels: [One for each user, One bundle]
  hide: part
- id: users
  label: Users
  dtype: int
  default: '2'
  hide: ${ 'all' if user_ports == 'bundle' else 'none' }
- id: payloads
  label: Payloads
  dtype: raw
  default: None
  hide: ${ 'part' if payloads is None else 'none' }
- id: coded
  label: Coded
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if coded or payloads is not None else 'part' }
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
- id: symbols
  label: Symbols
  dtype: raw
  default: None
  hide: ${ 'part' if symbols is None else 'none' }

outputs:
- label: user
  dtype: complex
  multiplicity: ${ 1 if user_ports == 'bundle' else users }
  hide: ${ user_ports == 'bundle' }
- id: streams
  domain: dmsec_bundle
  dtype: complex
  hide: ${ user_ports != 'bundle' }

asserts:
- ${ 'Set Users to the number of users in the scenario' and (user_ports == 'bundle' or users == len(scenario.users)) }
- ${ 'Give one Payload for each user, or None' and (payloads is None or len(payloads) == len(scenario.users)) }
- ${ 'For the secret mode, fill in the Secrecy tab of the scenario' and (not secret or scenario.secrecy is not None) }
- ${ 'Only LDPC has this Code Rate, so set Code to LDPC' and (secret or 'ldpc' in code or code_rate.strip('"') in ('None', '1/2', '2/3', '3/4', '5/6', '7/8')) }
- ${ 'The test sequence is never coded or secret, so give Payloads' and (not (coded or secret or code_rate != 'None' or code != 'None') or any(payload is not None for payload in payloads or [])) }
- ${ 'Give 1 or more Symbols, or None' and (symbols is None or symbols >= 1) }

templates:
  imports: from gnuradio import dmsec
  make: dmsec.frame_source(${scenario}, symbols=${symbols or None}, payloads=(${payloads or None}), coded=${coded}, code_rate=${'None' if secret == 'True' else code_rate}, secret=${secret}, code=${code})

documentation: |-
  Makes a stream of framed symbols for each user, in the scenario's modulation. Connect it to a DM Transmitter.

  Users: the number of outputs, which must be the scenario's number of users.
  User Ports: One bundle puts the users' streams on one wire, and takes their number from the scenario.
  Payloads: None sends the test sequence, on which a DM Receiver measures BER. Otherwise give a list with, for each user, the path of a file, bytes, or None.
  Coded: protects the payloads with the rate-1/2 convolutional code, at half the speed. The test sequence is never coded.
  Secret: adds a wiretap code against the eavesdroppers in the scenario's Secrecy tab, and chooses each user's modulation and code rate. The DM Transmitter then must have no seed, and ignores any update that would break the bound on leakage.
  Code: LDPC needs 3 to 8 dB less SINR than the convolutional code. The default is the convolutional code, or LDPC in the secret mode. Choosing a code implies Coded.
  Code Rate: in place of the rate 1/2 of Coded. The convolutional code has 1/2, 2/3, 3/4, 5/6 and 7/8, and LDPC has every rate in the list.
  Symbols: the length of the run, rounded up to frames of 4096. None runs until the longest payload is sent, or for ever with the test sequence.

file_format: 1
