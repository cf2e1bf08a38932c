// SPDX-License-Identifier: GPL-3.0-or-later
// How UHD finds a virtual USRP, which decides whether a second opening gets the open device.
#pragma once

#include <string>
#include <uhd/types/device_addr.hpp>

namespace dmsec::virtual_usrp {

// The address that the device answers with. UHD gives out one device for equal answers.
uhd::device_addrs_t discover(const uhd::device_addr_t& hint);

// Marks an N3xx or X4xx as open for as long as it lives, and refuses one that is open already.
class Claim {
public:
    explicit Claim(const uhd::device_addr_t& args);
    Claim(const Claim&) = delete;
    ~Claim();

private:
    std::string unit_; // empty for the models that take no claim
};

} // namespace dmsec::virtual_usrp
