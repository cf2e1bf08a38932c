# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a channel from any transmission: from what the array sent, and what a receiver heard.

The streams and the artificial noise together excite every direction, so no pilots are needed.

1. `sent.py` keeps a frame of the array's samples now and then, and `heard.py` the newest samples of
   one receiver.
2. `lag_search.py` finds one of those frames among the receiver's samples.
3. `estimate.py` refines the timing and the carrier, and fits the channel as the sounding does.
4. `follower.py` predicts where the next frame lies, and `tracker.py` does all this for each user.

`recordings.py` uses the same steps on recordings. Positions count symbol periods from the start of
their own stream.

The `band_` modules take these steps for any signal in a band, and for a channel with echoes. They
read it as the stand-in waveform of `phy/band.py`, and `echo_fit.py` gives the response.
"""
