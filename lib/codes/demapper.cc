// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/demapper.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codes/demapper.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

// Both sums of likelihoods start from exp(-20), which stands for a click. A value that is far from
// every point is then an erasure, and not a certain bit that may be wrong.
constexpr float kClick = 2.06e-9f;
// A smaller likelihood than exp(-kFarthest) adds nothing to kClick.
constexpr float kFarthest = 40;

// Writes a row of kTile ratios for each bit of a value.
void demap_tile(const Row& values, Alphabet alphabet, float noise, float* rows) {
    const std::size_t points = std::size_t(1) << alphabet.bits;
    const Reals scale = repeat(-1 / noise), lowest = repeat(-kFarthest);
    for (std::size_t i = 0; i < kTile; i += kLanes) {
        const Complexes value = load(values.re + i, values.im + i);
        Reals likelihoods[kMostDemapperPoints];
        for (std::size_t p = 0; p < points; ++p) {
            const Reals exponent = norm(value - repeat(alphabet.points[p])) * scale;
            likelihoods[p] = hn::Exp(kFloats, hn::IfThenElse(exponent > lowest, exponent, lowest));
        }
        // Adding neighbours removes the last bit from the index, and the next bit is then the last.
        for (std::size_t bit = alphabet.bits, pairs = points / 2; bit-- > 0; pairs /= 2) {
            Reals zeros = repeat(kClick), ones = zeros;
            for (std::size_t p = 0; p < pairs; ++p) {
                zeros += likelihoods[2 * p];
                ones += likelihoods[2 * p + 1];
                likelihoods[p] = likelihoods[2 * p] + likelihoods[2 * p + 1];
            }
            store(hn::Log(kFloats, zeros / ones), rows + bit * kTile + i);
        }
    }
}

void demap_symbols(const Sample* symbols, std::size_t count, Alphabet alphabet, float noise,
                   const std::uint8_t* scrambler, float* ratios) {
    const std::size_t axes = alphabet.per_axis ? 2 : 1, bits = alphabet.symbol_bits();
    Row values{};
    Aligned<float> rows(alphabet.bits * kTile);
    for (std::size_t first = 0; first < count; first += kTile) {
        const std::size_t size = std::min(kTile, count - first);
        for (std::size_t axis = 0; axis < axes; ++axis) {
            for (std::size_t n = 0; n < size; ++n) {
                values.re[n] = parts(symbols + first)[2 * n + axis];
                values.im[n] = alphabet.per_axis ? 0 : symbols[first + n].imag();
            }
            demap_tile(values, alphabet, noise, rows.data());
            for (std::size_t bit = 0; bit < alphabet.bits; ++bit)
                for (std::size_t n = 0; n < size; ++n)
                    ratios[(first + n) * bits + bit * axes + axis] = rows[bit * kTile + n];
        }
    }
    constexpr float kSigns[] = {1, -1};
    for (std::size_t i = 0; i < count * bits; ++i)
        ratios[i] *= kSigns[scrambler[i / 8] >> (7 - i % 8) & 1];
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dmsec {

HWY_EXPORT(demap_symbols);

void demap(const Sample* symbols, std::size_t count, Alphabet alphabet, float noise,
           const std::uint8_t* scrambler, float* ratios) {
    HWY_DYNAMIC_DISPATCH(demap_symbols)(symbols, count, alphabet, noise, scrambler, ratios);
}

} // namespace dmsec
#endif
