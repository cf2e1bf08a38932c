id: dmsec_floor_plan
label: DM Floor Plan
category: '[Directional Modulation]'
flags: [python, need_qt_gui]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario
  hide: part
- id: receivers
  label: Receivers
  dtype: raw
  default: "{'user': 60}"
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

outputs:
- id: update
  domain: message

asserts:
- ${ 'Give the scenario a room, on its Room tab' and scenario.room is not None }
- ${ 'Give Receivers as a dict from names to places in the room' and len(scenario.check_places('Receivers', list(receivers.values()))) > 0 }

templates:
  imports: from gnuradio import dmsec
  make: |-
    dmsec.floor_plan(${scenario}, ${receivers})
    ${gui_hint() % f'self.{id}.widget'}

documentation: |-
  Draws the scenario's room from above, with receivers that the mouse can move.

  update: connect it to the update port of a DM Array Channel.

  Receivers: a name and a first place for each output of that channel, in the same order: {'user': 60, 'eavesdropper': '110@2m'}. A receiver keeps its height as it is moved.

file_format: 1
