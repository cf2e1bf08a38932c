// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_stream.h"

#include <cmath>
#include <cstdint>
#include <stdexcept>

namespace dmsec {
namespace {

constexpr std::size_t kWordBytes = 8;
constexpr float kTwoPi = 6.283185307179586f;

Sample gaussian_from(const unsigned char* bytes) {
    std::uint64_t word = 0;
    for (std::size_t i = 0; i < kWordBytes; ++i)
        word |= std::uint64_t{bytes[i]} << (8 * i);
    const float uniform = (static_cast<float>(word >> 24) + 0.5f) * 0x1p-40f;
    const float angle = static_cast<float>(word & 0xffffff) * 0x1p-24f * kTwoPi;
    return std::polar(std::sqrt(-std::log(uniform)), angle);
}

} // namespace

NoiseStream::NoiseStream(const std::string& key)
    : cipher_(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free) {
    if (key.size() != kKeyBytes)
        throw std::invalid_argument("the noise key must be 32 bytes");
    // A key serves one stream only, so its counter can start at zero.
    const unsigned char counter[16] = {};
    if (!cipher_ ||
        !EVP_EncryptInit_ex(cipher_.get(), EVP_aes_256_ctr(), nullptr,
                            reinterpret_cast<const unsigned char*>(key.data()), counter))
        throw std::runtime_error("OpenSSL could not start AES-256-CTR");
}

void NoiseStream::draw(Sample* out, std::size_t count) {
    if (count == 0)
        return;
    bytes_.assign(count * kWordBytes, 0);
    int written = 0;
    if (!EVP_EncryptUpdate(cipher_.get(), bytes_.data(), &written, bytes_.data(),
                           static_cast<int>(bytes_.size())) ||
        static_cast<std::size_t>(written) != bytes_.size())
        throw std::runtime_error("OpenSSL could not extend the key stream");
    for (std::size_t i = 0; i < count; ++i)
        out[i] = gaussian_from(&bytes_[i * kWordBytes]);
}

} // namespace dmsec
