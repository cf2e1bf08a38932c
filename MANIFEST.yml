title: gr-dmsec
version: 0.2.0
brief: Secure transmission by directional modulation
tags:
  - sdr
  - beamforming
  - directional modulation
  - physical-layer security
  - usrp
author:
  - The gr-dmsec developers
copyright_owner:
  - The gr-dmsec developers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  An antenna array sends each user their own stream, and fills the other directions with
  artificial noise. gr-dmsec designs, simulates and measures such links. One scenario file
  serves its commands, its Python functions and its GRC blocks.
file_format: 1
