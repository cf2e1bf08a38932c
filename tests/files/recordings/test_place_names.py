# SPDX-License-Identifier: GPL-3.0-or-later
"""The place in a recording's name is read rightly, or not at all."""

from pathlib import Path

import pytest
from gnuradio import dmsec
from gnuradio.dmsec import Point
from gnuradio.dmsec.files.recordings.place_name import (
    name_for_place,
    place_in_name,
    places_in_names,
)

CLEAR = {
    "angle--30.cu8": -30,
    "angle_-30.cu8": -30,
    "-30deg.cu8": -30,
    "rec_-30deg.cu8": -30,
    "rec_\N{MINUS SIGN}30°.cu8": -30,
    "minus30deg.cu8": -30,
    "angle_neg_30.cu8": -30,
    "+30deg.cu8": 30,
    "rec-30deg.cu8": 30,
    "62,5deg.wav": 62.5,
    "angle-62p5.cu8": 62.5,
    "22.5deg.sigmf.gz": 22.5,
    "a060.dat.hdr": 60,
    "angle_2.4Msps_60.cu8": 60,
    "915MHz_20dB_60.cu8": 60,
    "angle-60_2.cu8": 60,
    "run2_5deg.cu8": 5,
    "run_2_60deg.cu8": 60,
    "run_60deg.cu8": 60,
    "60deg_take7.cu8": 60,
    "b210_16qam_cs16_60deg.dat": 60,
    "2026-01-15_60deg.cu8": 60,
    "20260115_120000_60 Degrees.cu8": 60,
    "60deg_20260115.cu8": 60,
    "60deg_433.92M_250k.cu8": 60,
    "a60-f2.450000e+09-s2.000000e+06-t20260101120000.cfile": 60,
    "angle-120el-10@2.5m.sigmf-meta": Point(120, -10, 2.5),
    "az60_el10.cu8": Point(60, 10),
    "az60_el-10.cu8": Point(60, -10),
    "el10deg_az60deg.cu8": Point(60, 10),
    "60deg_elevation_-5deg.cu8": Point(60, -5),
    "60deg_3m.cu8": Point(60, 0, 3),
    "a60_3m.cu8": Point(60, 0, 3),
    "3m_60deg.cu8": Point(60, 0, 3),
    "angle-60_dist150cm.cu8": Point(60, 0, 1.5),
    "angle-60_2.5m.cu8": Point(60, 0, 2.5),
}
UNCLEAR = {
    "one number": "22_5deg 22-5deg 22_50deg rec22_5deg run_22_5deg angle-22_5 angle_22_75 22deg5 "
    "60deg_1_5m 60deg_1m5 az60_el7_5 .5deg angle-1e2",
    "more than one": "60deg_10deg angle-60_angle-70 60deg_1m_3m 22_5",
    "no angle": "noise run2 3m 60x gqrx_20240101_915000000_2000000_fc el10",
    "a sign": "m30deg n30deg angle_m30",
    "minus sign": "az-60-el-10",
    "part of the place": "left30deg 30deg_neg 60deg_h1.5m 60deg_10ft angle_1.05rad 60deg_dist3",
    "mega or metres": "60deg_2M",
    "count the recordings": "rec1 capture_002",
    "from -360 to 360": "rec20260101",
}


@pytest.mark.parametrize(("name", "place"), CLEAR.items())
def test_a_name_gives_its_place(name, place):
    assert place_in_name(Path(name)) == place
    assert place_in_name(Path(f"{name_for_place(place)}.sigmf-meta"), is_signed=True) == place


@pytest.mark.parametrize(
    ("stem", "reason"), [(stem, why) for why, stems in UNCLEAR.items() for stem in stems.split()]
)
def test_a_name_with_two_readings_is_refused(stem, reason):
    with pytest.raises(dmsec.InputError, match=f"{reason}.*--angles"):
        place_in_name(Path(f"{stem}.cu8"))


def test_a_hyphen_is_refused_where_it_may_be_a_minus_sign():
    with pytest.raises(dmsec.InputError, match="may be a minus sign"):
        place_in_name(Path("rec-30deg.cu8"), is_signed=True)
    with pytest.raises(dmsec.InputError, match=r"angle-30\.cu8: beside angle30\.cu8"):
        places_in_names([Path("angle30.cu8"), Path("angle-30.cu8")])
