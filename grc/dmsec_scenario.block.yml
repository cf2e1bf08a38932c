id: dmsec_scenario
label: DM Scenario
category: '[Directional Modulation]'
flags: [show_id, python]

parameters:
- id: geometry
  label: Array
  category: Array
  dtype: enum
  default: line
  options: [line, positions, response, table]
  option_labels: [Uniform line, Positions, Response file, Channel table]
  hide: ${ 'part' if geometry == 'line' else 'none' }
- id: spacing
  label: Spacing (wavelengths)
  category: Array
  dtype: real
  default: '0.5'
  hide: ${ 'part' if geometry == 'line' else 'all' }
- id: positions
  label: Positions (wavelengths)
  category: Array
  dtype: raw
  default: '[[0, 0], [0.5, 0], [0.5, 0.5], [0, 0.5]]'
  hide: ${ 'none' if geometry == 'positions' else 'all' }
- id: response
  label: Response File
  category: Array
  dtype: file_open
  hide: ${ 'none' if geometry == 'response' else 'all' }
- id: channel_table
  label: Channel Table
  category: Array
  dtype: file_open
  hide: ${ 'none' if geometry == 'table' else 'all' }
- id: lobe_width
  label: Lobe Width (deg)
  category: Array
  dtype: raw
  default: None
  hide: part
- id: elements
  label: Elements
  dtype: int
  default: '16'
  hide: ${ 'none' if geometry == 'line' else 'all' }
- id: users
  label: Users
  dtype: raw
  default: '[60, 120]'
- id: eavesdroppers
  label: Eavesdroppers
  dtype: raw
  default: '[30, 90, 150]'
- id: method
  label: Method
  dtype: string
  default: mli
  options: [mli, op, slnr, refined, mmse]
  option_labels: [MLI leakage, Orthogonal projection, Conventional leakage, Refined, Robust MMSE]
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '14'
  hide: ${ 'none' if total_snr_db is None else 'all' }
- id: an_fraction
  label: AN Fraction
  dtype: raw
  default: '0.1'
- id: total_snr_db
  label: Total SNR (dB)
  category: Power
  dtype: raw
  default: None
  hide: ${ 'part' if total_snr_db is None else 'none' }
- id: user_power
  label: User Power
  category: Power
  dtype: raw
  default: None
  hide: ${ 'part' if user_power is None else 'none' }
- id: user_gain_db
  label: User Gain (dB)
  category: Power
  dtype: raw
  default: None
  hide: ${ 'part' if user_gain_db is None else 'none' }
- id: absolute_levels
  label: Absolute Levels
  category: Power
  dtype: bool
  default: 'False'
  hide: ${ 'all' if geometry != 'table' else 'none' if absolute_levels else 'part' }
- id: room_size
  label: Room Size (m)
  category: Room
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if len(room_size) else 'part' }
- id: array_at
  label: Array At (m)
  category: Room
  dtype: real_vector
  default: '[4, 0.8, 1.3]'
  hide: part
- id: room_distance
  label: Distance (m)
  category: Room
  dtype: real
  default: '3'
  hide: part
- id: reflection
  label: Reflection
  category: Room
  dtype: real
  default: '0.4'
  hide: ${ 'none' if len(room_size) and reflection != 0.4 else 'part' }
- id: outage
  label: Outage
  category: Secrecy
  dtype: raw
  default: None
  hide: ${ 'part' if outage is None else 'none' }
- id: guard
  label: Guard (deg)
  category: Secrecy
  dtype: raw
  default: None
  hide: ${ 'part' if guard is None else 'none' }
- id: kept_out
  label: Places
  category: Secrecy
  dtype: raw
  default: None
  hide: ${ 'part' if kept_out is None else 'none' }
- id: listener_sinr_db
  label: Eavesdropper SINR (dB)
  category: Secrecy
  dtype: raw
  default: None
  hide: ${ 'part' if listener_sinr_db is None else 'none' }
- id: antennas
  label: Antennas
  category: Secrecy
  dtype: raw
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: advantage_db
  label: Antennas' Advantage (dB)
  category: Secrecy
  dtype: raw
  default: None
  hide: ${ 'part' if advantage_db is None else 'none' }
- id: keep_out
  label: Keep Out (m)
  category: Secrecy
  dtype: raw
  default: None
  hide: ${ 'part' if keep_out is None else 'none' }
- id: movement
  label: User Movement (m)
  category: Secrecy
  dtype: raw
  default: None
  hide: ${ 'part' if movement is None else 'none' }
- id: user_advantage_db
  label: User Advantage (dB)
  category: Secrecy
  dtype: real
  default: '0'
  hide: part
- id: nearest
  label: Nearest (m)
  category: Secrecy
  dtype: raw
  default: None
  hide: part
- id: delay_error
  label: Delay Error (samples)
  category: Secrecy
  dtype: raw
  default: None
  hide: part
- id: angle_error
  label: Angle Error (deg)
  category: Errors
  dtype: raw
  default: None
  hide: ${ 'part' if angle_error is None else 'none' }
- id: angle_distribution
  label: Angle Distribution
  category: Errors
  dtype: string
  default: uniform
  options: [uniform, gaussian]
  option_labels: [Uniform, Gaussian]
  hide: ${ 'part' if angle_distribution == 'uniform' else 'none' }
- id: phase_error
  label: Phase Error (deg)
  category: Errors
  dtype: real
  default: '0'
  hide: ${ 'none' if phase_error else 'part' }
- id: gain_error_db
  label: Gain Error (dB)
  category: Errors
  dtype: real
  default: '0'
  hide: ${ 'none' if gain_error_db else 'part' }
- id: csi_error_db
  label: CSI Error (dB)
  category: Errors
  dtype: raw
  default: None
  hide: ${ 'part' if csi_error_db is None else 'none' }
- id: k_factor
  label: K-factor
  category: Fading
  dtype: raw
  default: None
  hide: ${ 'part' if k_factor is None else 'none' }
- id: channel_seed
  label: Channel Seed
  category: Fading
  dtype: raw
  default: None
  hide: ${ 'part' if channel_seed is None else 'none' }
- id: samp_rate
  label: Sample Rate (Hz)
  category: Waveform
  dtype: real
  default: samp_rate
- id: sps
  label: Samples/Symbol
  category: Waveform
  dtype: int
  default: '4'
  hide: part
- id: rolloff
  label: Roll-off
  category: Waveform
  dtype: real
  default: '0.35'
  hide: part
- id: modulation
  label: Modulation
  category: Waveform
  dtype: string
  default: qpsk
  options: [qpsk, 8psk, 16qam, 64qam, 256qam]
  option_labels: [QPSK, 8-PSK, 16-QAM, 64-QAM, 256-QAM]
  hide: ${ 'part' if modulation == 'qpsk' else 'none' }
- id: device
  label: Device
  category: Array Radio
  dtype: string
  default: ''
  hide: ${ 'none' if device else 'part' }
- id: frequency
  label: Frequency (Hz)
  category: Array Radio
  dtype: real
  default: '0'
  hide: ${ 'none' if frequency else 'part' }
- id: gain
  label: Gain (dB)
  category: Array Radio
  dtype: raw
  default: None
  hide: part
- id: channels
  label: Channel of Each Element
  category: Array Radio
  dtype: int_vector
  default: '[]'
  hide: part
- id: subdev
  label: Subdev Spec
  category: Array Radio
  dtype: string
  default: ''
  hide: part
- id: antenna
  label: Antenna
  category: Array Radio
  dtype: string
  default: ''
  hide: part
- id: clock_source
  label: Clock Source
  category: Array Radio
  dtype: string
  default: ''
  hide: part
- id: time_source
  label: Time Source
  category: Array Radio
  dtype: string
  default: ''
  hide: part
- id: rx_device
  label: Receiver Device
  category: Receiver Radio
  dtype: string
  default: ''
  hide: ${ 'none' if rx_device else 'part' }
- id: rx_gain
  label: Receiver Gain (dB)
  category: Receiver Radio
  dtype: raw
  default: None
  hide: part
- id: rx_antenna
  label: Receiver Antenna
  category: Receiver Radio
  dtype: string
  default: ''
  hide: part
- id: reference
  label: Reference (deg)
  category: Receiver Radio
  dtype: raw
  default: '90'
  hide: part

value: >-
  ${ dmsec.Scenario(dmsec.LineArray(elements, spacing) if geometry == 'line'
  else dmsec.PlanarArray(positions) if geometry == 'positions'
  else dmsec.load_response(response) if geometry == 'response' else dmsec.load_channels(channel_table),
  users, eavesdroppers, method, snr_db if total_snr_db is None else None, an_fraction, lobe_width, angle_error,
  total_snr_db=total_snr_db, user_power=user_power, user_gain_db=user_gain_db,
  absolute_levels=absolute_levels and geometry == 'table',
  fading=None if k_factor is None else dmsec.Fading(k_factor), csi_error_db=csi_error_db, channel_seed=channel_seed,
  angle_distribution=angle_distribution, phase_error=phase_error, gain_error_db=gain_error_db,
  room=dmsec.Room(room_size, array_at, room_distance, reflection) if len(room_size) else None,
  waveform=dmsec.Waveform(samp_rate, sps, rolloff, modulation),
  secrecy=None if (guard, listener_sinr_db, kept_out, outage) == (None, None, None, None)
  else dmsec.Secrecy(guard, listener_sinr_db, kept_out, user_advantage_db, nearest, delay_error,
  outage, keep_out, antennas, advantage_db, movement),
  radio=dmsec.Radio(device=device or None, frequency=frequency or None, gain=gain,
  channels=channels, reference=reference,
  receiver=dmsec.ReceiverRadio(device=rx_device or None))) }

# The value above checks the rest, the angles among them. GRC shows its message only after all of
# its code, so the common slips have assertions too.
asserts:
- ${ 'Give 2 to 256 Elements' and (geometry != 'line' or 2 <= elements <= 256) }
- ${ 'Name the Response File, on the Array tab' and (geometry != 'response' or len(response) > 0) }
- ${ 'Name the Channel Table, on the Array tab' and (geometry != 'table' or len(channel_table) > 0) }
- ${ 'Give at least one user' and repr(users) not in ('None', '[]', '()') }
- ${ 'Give an AN Fraction from 0 to below 1, or auto' and (an_fraction == 'auto' or 0 <= an_fraction < 1) }
- ${ 'Give a Total SNR on the Power tab, because the AN Fraction is auto' and (an_fraction != 'auto' or total_snr_db is not None) }
- ${ 'Give one User Power for each user' and (not type(user_power) is type(users) is list or len(user_power) == len(users)) }
- ${ 'Give one User Gain for each user' and (not type(user_gain_db) is type(users) is list or len(user_gain_db) == len(users)) }
- ${ 'Give a K-factor of 0 or more, or text in quotes that ends in dB' and (k_factor is None or dmsec.Fading(k_factor)) }
- ${ 'Give either a K-factor or a Room Size' and (k_factor is None or len(room_size) == 0) }
- ${ 'Give no K-factor or CSI Error with a Channel Table' and (geometry != 'table' or (k_factor, csi_error_db) == (None, None)) }
- ${ 'Give 2 or more Samples/Symbol' and sps >= 2 }

templates:
  # GRC forbids an imported name as an ID, so `auto` is imported only for a field that has it bare.
  imports: |-
    from gnuradio import dmsec
    % if 'auto' in (an_fraction.strip(), user_power.strip()):
    from gnuradio.dmsec.grc_code import auto
    % endif
  # GRC orders variables by the words in this code. An escaped quote would hide the words after
  # it, and a keyword counts as a use of the variable of that name, which can close a loop.
  # The brackets are for a list that is typed without its own, or left empty.
  var_make: |-
    <%
        import re

        def text(code):
            return re.sub(r"\\.", lambda escape: escape[0].replace("'", "x27"), code)

        def is_set(code):
            return code.strip() not in ('', 'None')

        optional = {'total_snr_db': total_snr_db, 'user_power': user_power, 'user_gain_db': user_gain_db,
                    'csi_error_db': csi_error_db, 'channel_seed': channel_seed}
    %>\
    self.${id} = ${id} = dmsec.Scenario(
    % if geometry == 'line':
        dmsec.LineArray(${elements}, ${spacing}),
    % elif geometry == 'positions':
        dmsec.PlanarArray((${positions})),
    % elif geometry == 'response':
        dmsec.load_response(${text(response)}),
    % else:
        dmsec.load_channels(${text(channel_table)}),
        **{'absolute_levels': bool(${absolute_levels or False})},
    % endif
        users=(${users}),
        eavesdroppers=(${eavesdroppers}),
        method=${method},
    % if is_set(total_snr_db):
        snr_db=(${snr_db}) if (${total_snr_db}) == None else None,
    % else:
        snr_db=${snr_db},
    % endif
        an_fraction=${an_fraction},
        lobe_width=${lobe_width or None},
        **{'angle_error': ${angle_error or None},
           'angle_distribution': ${angle_distribution},
           'phase_error': ${phase_error},
           'gain_error_db': ${gain_error_db}},
    % for key, code in optional.items():
    % if is_set(code):
        **{'${key}': (${code})},
    % endif
    % endfor
    % if is_set(k_factor):
        **{'fading': None if (${k_factor}) == None else dmsec.Fading(${k_factor})},
    % endif
    % if str(room_size).strip() not in ('', '[]'):
        **{'room': dmsec.Room((${room_size}), (${array_at}), ${room_distance}, ${reflection})
           if len((${room_size})) else None},
    % endif
        waveform=dmsec.Waveform(${samp_rate}, ${sps}, ${rolloff}, ${modulation}),
    % if {str(guard), str(listener_sinr_db), str(kept_out), str(outage)} - {'None', ''}:
        <% whom = f"{guard or None}, {listener_sinr_db or None}, ({kept_out or None})" %>\
    **{'secrecy': None if (${whom}, ${outage or None}) == (None, None, None, None)
           else dmsec.Secrecy(${whom}, ${user_advantage_db}, ${nearest or None}, ${delay_error or None},
                              ${outage or None}, ${keep_out or None}, ${antennas or 1},
                              ${advantage_db or None}, ${movement or None})},
    % endif
        radio=dmsec.Radio(
            device=${text(device)} or None,
            frequency=${frequency} or None,
            gain=${gain or None},
            channels=(${channels}),
            subdev=${text(subdev)} or None,
            antenna=${text(antenna)} or None,
            clock_source=${text(clock_source)} or None,
            time_source=${text(time_source)} or None,
            reference=${reference},
            receiver=dmsec.ReceiverRadio(
                device=${text(rx_device)} or None, gain=${rx_gain or None}, antenna=${text(rx_antenna)} or None)))
  # GRC rewrites any bare name here that is also a variable's, so the keys are strings. Naming the
  # variable itself would make this a callback of its own setter.
  callbacks:
  - |-
    <%! from gnuradio.dmsec.grc_code import for_callback %>\
    self.set_${id}(dmsec.updated_scenario(self.get_${id}(), {
        'users': ${users | for_callback},
        'eavesdroppers': ${eavesdroppers | for_callback},
        'method': ${method | for_callback},
    % if total_snr_db.strip() in ('', 'None'):
        'snr_db': ${snr_db | for_callback},
    % else:
        'snr_db': (${snr_db | for_callback}) if (${total_snr_db | for_callback}) == None else None,
        'total_snr_db': ${total_snr_db | for_callback},
    % endif
        'user_power': ${user_power or 'None' | for_callback},
        'an_fraction': ${an_fraction | for_callback}}))

documentation: |-
  Describes the experiment. Give this block's ID to the other DM blocks as their Scenario. The General tab is enough for the paper's experiment.

  Users, Eavesdroppers: lists of angles in degrees. On a line they run from 0, beyond channel 0, to 180, and 90 is broadside. Give [] when the eavesdroppers are unknown.
  Method: Refined takes much longer to design than the others, and allows for the errors on the Errors tab.
  SNR: one stream's transmit power over a receiver's thermal noise power, in dB. At a fixed SNR, a larger AN Fraction adds to the total power.
  AN Fraction: the part of the power, 0 to below 1, that is artificial noise (AN). With a Total SNR it may be 'auto'.

  Users, Eavesdroppers, Method, SNR, Total SNR, AN Fraction and User Power may change during the run, as from a QT GUI Range. For a Range named share, User Power can be [share, 1 - share]. A bad value is logged, and the old scenario stays.

  The Array tab has other arrays than a line with half a wavelength between its elements.
  Array: a uniform line; an [x, y] or [x, y, z] in wavelengths for each channel; a response file, with the angle and then each element's real and imaginary part in a row; or a channel table of named places, as `gr-dmsec sound` writes. Give a file's absolute path.
  Lobe Width: full width in degrees. None takes the array's own: on a line, 2 / (elements * spacing) radians.
  Other places: with positions, 0 degrees is +x and 90 is +y. A response file has its own range. '120/10@3m' is a place at 120 degrees, 10 degrees of elevation and 3 m. With a channel table, give names, as in ['bench', 'door']. An inner list, as in [30, [76, 80]], is one eavesdropper who combines antennas at those places.

  The Power tab fixes the total power, and makes the users unequal. None leaves a field out.
  Total SNR: the whole transmit power over a receiver's thermal noise power, in dB. It takes the place of the SNR, which is then hidden.
  User Power: the streams' relative powers, as in [1, 3], or 'auto'. None gives equal powers.
  User Gain: the gain of each user's link in dB, as in [0, -9.5] for a user who is three times as far away.
  Absolute Levels: keeps the path loss in a channel table. Otherwise the table is scaled so that the users' rows have a mean power of 1.
  'auto' searches for the split with the highest secrecy sum-rate, or with the highest secret rate if the Secrecy tab is filled in. A search takes from a second to a minute. The window opens after the first search. After a change, the old design goes out until the next search ends. A flowgraph that is closed during a search waits for it. The word may stand without quotes if no block has that ID, but the dialog then shows an error until you press OK.

  The Room tab puts the simulated channel and the virtual USRP in a box with reflecting surfaces. A design sees the room only if there is a CSI Error, on the Errors tab. A room or a distance needs the Frequency on the Array Radio tab.
  Room Size: [x, y, z] in metres, or [] for free space.
  Array At: the centre of the array, from the room's corner.
  Distance: metres to each place that gives no distance of its own.
  Reflection: the share of its amplitude that a wave keeps at each surface.

  The Secrecy tab says whom a source with Secret set keeps out. Fill in at least one of its first four fields.
  Outage: all but this share of the positions, so 0.01 keeps out 99 %. They are the positions in the room, a channel table's other rows, or the draws of the fading.
  Guard: everyone in the far field who is more than this many degrees from every user. With an Outage, only those directions count for the share.
  Places: a list of places; 'eavesdroppers' for just the named ones; or 'all' for every other place of a channel table.
  Eavesdropper SINR: anyone whose SINR is at most this. Beside a guard, it leaves room for changes during the run.
  Antennas: how many antennas an eavesdropper combines, or 'any' in quotes.
  Antennas' Advantage: with 'any', the sum of the antennas' gains over a user's.
  Keep Out: positions within this many metres of a user do not count for the Outage. None is 1 m in a room.
  User Movement: in a room, the plan holds while each user stays within this many metres.
  User Advantage: the other users are always kept out. This is how much better than the SNR their links may be.
  Nearest: the guard also covers the near field, from this many metres on. It needs the Frequency.
  Delay Error: the rms of the chains' delay errors, up to which the bound holds. None allows for what a calibration leaves.

  The Errors tab says how well the design knows the channels.
  Angle Error: how far each angle may be off, plus or minus, in degrees. With a Gaussian Angle Distribution it is the standard deviation.
  Phase Error, Gain Error: what calibration leaves in each channel, rms, in degrees and dB.
  CSI Error: the design knows the users' true channels, under fading or in a room, with an error of this power relative to a channel's mean power. With None, the design knows only the users' places.

  The Fading tab gives the simulated channel one draw of Rician fading, which stays the same through the run. Fading can't be combined with a room or a channel table.
  K-factor: the direct path's power over the scattered power. Give a ratio, or decibels in quotes, as in '5 dB'. 0 is Rayleigh fading, and None is no fading.
  Channel Seed: a whole number that chooses the draw of the fading and of the CSI error. None is the same as 0.

  The Waveform tab has the sample rate and the pulse.
  Modulation: that of the sources of frames. A receiver reads it from each frame, and the secret mode chooses its own.

  The radio tabs matter only to the USRP blocks. Device and Frequency have no default. A gain of None is the lowest. Empty fields take the model's defaults, and several motherboards take an external clock and time. Reference is where the receiver stands for calibration, in degrees, or 'combiner'. For LO settings, use a DM Scenario File.

file_format: 1
