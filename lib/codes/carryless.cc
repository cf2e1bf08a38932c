// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/carryless.h"

#include <cstdint>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codes/carryless.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

using Words = std::vector<std::uint64_t>;

// Long multiplication, with the lowest word first.
Words multiply_words(const Words& a, const Words& b) {
    Words product(a.size() + b.size());
    for (std::size_t place = 0; place + 1 < a.size() + b.size(); ++place) {
        const std::size_t first = place < b.size() ? 0 : place + 1 - b.size();
        const std::size_t end = std::min(place + 1, a.size());
        std::uint64_t sum[2] = {};
#if HWY_TARGET == HWY_SCALAR
        for (std::size_t i = first; i < end; ++i)
            for (unsigned bit = 0; bit < 64; ++bit) {
                const std::uint64_t term = a[i] * (b[place - i] >> bit & 1);
                sum[0] ^= term << bit;
                sum[1] ^= term >> 1 >> (63 - bit);
            }
#else
        const hn::Full128<std::uint64_t> pair;
        auto total = hn::Zero(pair);
        for (std::size_t i = first; i < end; ++i)
            total =
                hn::Xor(total, hn::CLMulLower(hn::Set(pair, a[i]), hn::Set(pair, b[place - i])));
        hn::StoreU(total, pair, sum);
#endif
        product[place] ^= sum[0];
        product[place + 1] = sum[1];
    }
    return product;
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dmsec {

HWY_EXPORT(multiply_words);

namespace {

std::vector<std::uint64_t> words_of(const std::string& bytes) {
    std::vector<std::uint64_t> words((bytes.size() + 7) / 8);
    for (std::size_t i = 0; i < bytes.size(); ++i)
        words[i / 8] |= std::uint64_t(std::uint8_t(bytes.rbegin()[std::ptrdiff_t(i)])) << i % 8 * 8;
    return words;
}

} // namespace

std::string carryless_product(const std::string& a, const std::string& b) {
    const auto words = HWY_DYNAMIC_DISPATCH(multiply_words)(words_of(a), words_of(b));
    std::string bytes(a.size() + b.size(), '\0');
    for (std::size_t i = 0; i < bytes.size(); ++i)
        bytes.rbegin()[std::ptrdiff_t(i)] = char(words[i / 8] >> i % 8 * 8);
    return bytes;
}

} // namespace dmsec
#endif
