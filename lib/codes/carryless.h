// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace dmsec {

// The product of two polynomials over GF(2), each with its highest coefficient in the top bit of
// its first byte. The product has as many bytes as both factors together.
std::string carryless_product(const std::string& a, const std::string& b);

} // namespace dmsec
