// SPDX-License-Identifier: GPL-3.0-or-later
// The USRPs that the virtual one can pose as.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace dmsec::virtual_usrp {

struct Model {
    std::string name;
    std::string frontend;
    std::vector<std::string> ports; // of one motherboard, as subdev specifications
    double tick_rate;               // Hz; zero for a clock that follows the sample rate
    double max_gain;                // dB
    double gain_step;
    std::string antenna;
    std::string shared_lo; // the LO that can come from outside, if any
};

inline const std::map<std::string, Model> kModels = {
    {"generic", {"dmsec-virtual", "virtual", {"A:0", "B:0"}, 0, 60, 0.5, "TX/RX", ""}},
    {"b210", {"B210", "FE-TX", {"A:A", "A:B"}, 0, 89.75, 0.25, "TX/RX", ""}},
    {"x310", {"X310", "UBX TX", {"A:0", "B:0"}, 200e6, 31.5, 0.5, "TX/RX", ""}},
    {"x310_cbx", {"X310", "CBX TX", {"A:0", "B:0"}, 200e6, 31.5, 0.5, "TX/RX", ""}},
    {"n310", {"n310", "Magnesium", {"A:0", "A:1", "B:0", "B:1"}, 125e6, 65, 0.5, "TX/RX", "rfic"}},
    {"n320", {"n320", "Rhodium", {"A:0", "B:0"}, 245.76e6, 60, 1, "TX/RX", "lo1"}},
    {"x410", {"x410", "ZBX", {"A:0", "A:1", "B:0", "B:1"}, 245.76e6, 60, 1, "TX/RX0", ""}},
    {"x440",
     {"x440",
      "FBX",
      {"A:0", "A:1", "A:2", "A:3", "B:0", "B:1", "B:2", "B:3"},
      368.64e6,
      0,
      1,
      "TX/RX0",
      ""}},
};

} // namespace dmsec::virtual_usrp
