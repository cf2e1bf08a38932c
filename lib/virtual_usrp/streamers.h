// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hardware.h"

#include <uhd/stream.hpp>

namespace dmsec::virtual_usrp {

// Samples that travel together, and that a fault takes together.
constexpr std::size_t kPacket = 2000;

// Later releases of UHD add pure virtual methods to its streamers. Ours define them without
// `override`, so that they build against earlier ones too.
uhd::tx_streamer::sptr make_tx_streamer(std::shared_ptr<Hardware> hardware,
                                        const std::vector<std::size_t>& channels);
uhd::tx_streamer::sptr make_discarding_streamer(std::size_t channels);
uhd::rx_streamer::sptr make_rx_streamer(std::shared_ptr<Hardware> hardware,
                                        const std::vector<std::size_t>& channels);

} // namespace dmsec::virtual_usrp

namespace uhd::rfnoc {
struct action_info;
}
