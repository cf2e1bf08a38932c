// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hardware.h"

#include <uhd/property_tree.hpp>

namespace dmsec::virtual_usrp {

// The properties through which multi_usrp drives a device, wired to `hardware`.
uhd::property_tree::sptr make_property_tree(const std::shared_ptr<Hardware>& hardware);

} // namespace dmsec::virtual_usrp
