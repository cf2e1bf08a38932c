// SPDX-License-Identifier: GPL-3.0-or-later
// Artificial noise (AN) generation: AES-256 in counter mode, and the Box-Muller transform.
#include "tx/noise_stream.h"

#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tx/noise_stream.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the key stream is read as it lies");

constexpr hn::RebindToUnsigned<decltype(kFloats)> kHalfWords;
using HalfWords = hn::Vec<decltype(kHalfWords)>;

// The bits are taken as signed.
HWY_INLINE Reals to_reals(HalfWords bits) {
    return hn::ConvertTo(kFloats, hn::BitCast(hn::RebindToSigned<decltype(kFloats)>(), bits));
}

// The series of sin(x) / x, or of cos x, in x^2: exact to a float's last bit for |x| <= pi / 2.
template <int kPower> HWY_INLINE Reals series(Reals square, double coefficient = 1) {
    const Reals term = repeat(static_cast<float>(coefficient));
    if constexpr (kPower >= 11)
        return term;
    else
        return hn::MulAdd(series<kPower + 2>(square, -coefficient / ((kPower + 1) * (kPower + 2))),
                          square, term);
}

// `radius` at `fraction` / 2^32 of a cycle. The bits split exactly into half cycles and a rest, so
// this is several times cheaper than Highway's Sin and Cos, which have to reduce any angle.
HWY_INLINE Complexes polar(Reals radius, HalfWords fraction) {
    const Reals rest =
        to_reals(hn::ShiftLeft<1>(fraction)) * repeat(static_cast<float>(kTwoPi * 0x1p-33));
    const Reals half_cycle = hn::BitCast(kFloats, fraction + hn::Set(kHalfWords, 1u << 30));
    const Reals square = rest * rest;
    return Complexes{series<0>(square), rest * series<1>(square)} *
           hn::CopySign(radius, half_cycle);
}

// Short loops let the processor overlap iterations.
void box_muller(const std::uint64_t* words, std::size_t count, float* re, float* im) {
    HWY_ALIGN std::uint32_t angles[kTile];
    HWY_ALIGN float values[kTile];
    for (std::size_t i = 0; i < count; i += kLanes) {
        HalfWords low, high;
        hn::LoadInterleaved2(kHalfWords, reinterpret_cast<const std::uint32_t*>(words + i), low,
                             high);
        const Reals coarse = to_reals(hn::ShiftRight<8>(high));
        const Reals fine =
            to_reals(hn::ShiftRight<16>(hn::ShiftLeft<24>(high)) | hn::ShiftRight<24>(low));
        store(hn::MulAdd(coarse, repeat(0x1p-24f),
                         hn::MulAdd(fine, repeat(0x1p-40f), repeat(0x1p-41f))),
              values + i);
        hn::Store(hn::ShiftLeft<8>(low), kHalfWords, angles + i);
    }
    for (std::size_t i = 0; i < count; i += kLanes)
        store(hn::Log(kFloats, load(values + i)), values + i);
    for (std::size_t i = 0; i < count; i += kLanes)
        store(polar(hn::Sqrt(hn::Abs(load(values + i))), hn::Load(kHalfWords, angles + i)), re + i,
              im + i);
}

// From `count` words that lie `stride` apart.
void box_muller_apart(const std::uint64_t* words, std::size_t stride, std::size_t count, Row& out) {
    HWY_ALIGN std::uint64_t row[kTile];
    for (std::size_t i = 0; i < count; i += kLanes)
        for (std::size_t lane = 0; lane < kLanes; ++lane)
            row[i + lane] = words[(i + lane) * stride];
    box_muller(row, count, out.re, out.im);
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dmsec {

HWY_EXPORT(box_muller);
HWY_EXPORT(box_muller_apart);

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

void NoiseStream::seek(std::uint64_t index) {
    // The counter is big-endian, and each of its blocks gives two values.
    unsigned char counter[16] = {};
    for (unsigned byte = 0; byte < 8; ++byte)
        counter[15 - byte] = static_cast<unsigned char>(index / 2 >> 8 * byte);
    if (!EVP_EncryptInit_ex(cipher_.get(), nullptr, nullptr, nullptr, counter))
        throw std::runtime_error("OpenSSL could not move in the key stream");
    Row skipped;
    draw(&skipped, index % 2, 1);
}

void NoiseStream::draw(Row* out, std::size_t rows, std::size_t count) {
    extend(rows, count);
    for (std::size_t row = 0; row < rows; ++row)
        HWY_DYNAMIC_DISPATCH(box_muller_apart)(&words_[row], rows, count, out[row]);
}

void NoiseStream::draw(Window* out, std::size_t rows) {
    extend(rows, kTile);
    for (std::size_t row = 0; row < rows; ++row, out += 2)
        HWY_DYNAMIC_DISPATCH(box_muller)(&words_[row * kTile], kTile, out[0].values + kTile,
                                         out[1].values + kTile);
}

void NoiseStream::extend(std::size_t rows, std::size_t count) {
    if (rows == 0)
        return;
    if (words_.size() < rows * kTile) {
        zeros_.resize(rows * kTile);
        words_.resize(rows * kTile);
    }
    const auto bytes = static_cast<int>(rows * count * sizeof(std::uint64_t));
    int written = 0;
    if (!EVP_EncryptUpdate(cipher_.get(), reinterpret_cast<unsigned char*>(words_.data()), &written,
                           reinterpret_cast<const unsigned char*>(zeros_.data()), bytes) ||
        written != bytes)
        throw std::runtime_error("OpenSSL could not extend the key stream");
}

void NoiseStream::add_to(Sample* samples, std::size_t count, float amplitude) {
    Row noise;
    for (std::size_t first = 0; first < count; first += kTile) {
        const std::size_t length = std::min(kTile, count - first);
        draw(&noise, 1, length);
        float* out = parts(samples + first);
        for (std::size_t i = 0; i < length; ++i) {
            out[2 * i] += amplitude * noise.re[i];
            out[2 * i + 1] += amplitude * noise.im[i];
        }
    }
}

} // namespace dmsec
#endif
