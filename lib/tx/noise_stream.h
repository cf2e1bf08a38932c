// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/tile.h"

#include <cstdint>
#include <memory>
#include <openssl/evp.h>
#include <string>

namespace dmsec {

// The generator of artificial noise (AN), and of simulated AWGN: circular Gaussian values of unit
// variance from the AES-256-CTR key stream.
//
// Each value takes one little-endian 64-bit word through the Box-Muller transform: the top 40
// bits give the radius, which thus reaches 7.5 standard deviations, and the rest the angle.
class NoiseStream {
public:
    static constexpr std::size_t kKeyBytes = 32;

    explicit NoiseStream(const std::string& key);

    // Go on from the value with this index.
    void seek(std::uint64_t index);

    // Fill the first `count` places of `rows` rows. The stream runs down each column in turn, so
    // that a symbol's noise doesn't depend on where its tile starts.
    void draw(Row* out, std::size_t rows, std::size_t count);

    // Fill the second tile of `rows` pairs of windows with I and Q. The stream runs along each row
    // in turn.
    void draw(Window* out, std::size_t rows);

    // Add the next values, times `amplitude`, to any number of samples.
    void add_to(Sample* samples, std::size_t count, float amplitude);

private:
    // Put the next rows x count words of the key stream into `words_`.
    void extend(std::size_t rows, std::size_t count);

    std::unique_ptr<EVP_CIPHER_CTX, decltype(&EVP_CIPHER_CTX_free)> cipher_;
    Aligned<std::uint64_t> zeros_, words_;
};

} // namespace dmsec
