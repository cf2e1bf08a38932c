// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tile.h"

#include <memory>
#include <openssl/evp.h>
#include <string>
#include <vector>

namespace dmsec {

// Circular Gaussian noise of unit variance from the AES-256-CTR key stream.
//
// Each value takes one little-endian 64-bit word through the Box-Muller transform: the top 40
// bits give the radius, which thus reaches 7.5 standard deviations, and the rest the angle.
class NoiseStream {
public:
    static constexpr std::size_t kKeyBytes = 32;

    explicit NoiseStream(const std::string& key);

    void draw(Sample* out, std::size_t count);

private:
    std::unique_ptr<EVP_CIPHER_CTX, decltype(&EVP_CIPHER_CTX_free)> cipher_;
    std::vector<unsigned char> bytes_;
};

} // namespace dmsec
