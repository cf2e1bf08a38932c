// SPDX-License-Identifier: GPL-3.0-or-later
// Real and complex vectors, as wide as the target has them.
//
// Highway compiles a file that includes foreach_target.h once for each target, and
// HWY_DYNAMIC_DISPATCH calls the best that the processor can run. This #if lets the header be
// read again on each pass.
#if defined(DMSEC_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DMSEC_VECTORS_INL_H
#undef DMSEC_VECTORS_INL_H
#else
#define DMSEC_VECTORS_INL_H
#endif

#include "simd/tile.h"

#include <cstdint>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, kMostLanes> kFloats;
constexpr std::size_t kLanes = hn::MaxLanes(kFloats);
using Reals = hn::Vec<decltype(kFloats)>;

struct Complexes {
    // Written out, because GCC compiles an implicit constructor for the wrong target on ARM.
    HWY_INLINE Complexes() {}
    HWY_INLINE Complexes(Reals real, Reals imag) : re(real), im(imag) {}

    Reals re, im;
};

HWY_INLINE Reals repeat(float value) {
    return hn::Set(kFloats, value);
}

HWY_INLINE Complexes repeat(Sample value) {
    return {repeat(value.real()), repeat(value.imag())};
}

HWY_INLINE Reals load(const float* values) {
    return hn::LoadU(kFloats, values);
}

// For a value that is used twice. GCC would load it for each use, and loads are what runs short.
HWY_INLINE Reals load_once(const float* values) {
    Reals result = load(values);
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    asm("" : "+v"(result.raw));
#endif
    return result;
}

HWY_INLINE Complexes load(const float* re, const float* im) {
    return {load(re), load(im)};
}

HWY_INLINE Complexes load(const Sample* values) {
    Complexes result;
    hn::LoadInterleaved2(kFloats, parts(values), result.re, result.im);
    return result;
}

HWY_INLINE void store(Reals values, float* out) {
    hn::StoreU(values, kFloats, out);
}

HWY_INLINE void store(Complexes values, float* re, float* im) {
    store(values.re, re);
    store(values.im, im);
}

HWY_INLINE void store(Complexes values, Sample* out) {
    hn::StoreInterleaved2(values.re, values.im, kFloats, parts(out));
}

// The same pair with the samples in another order across the lanes, which takes no shuffles. That
// serves wherever all lanes are treated alike.
HWY_INLINE Complexes load_unordered(const Sample* values) {
#if HWY_TARGET == HWY_SCALAR
    return load(values);
#else
    const Reals early = load(parts(values)), late = load(parts(values) + kLanes);
    return {hn::OddEven(hn::DupEven(late), early), hn::OddEven(late, hn::DupOdd(early))};
#endif
}

HWY_INLINE void store_unordered(Complexes values, Sample* out) {
#if HWY_TARGET == HWY_SCALAR
    store(values, out);
#else
    store(hn::OddEven(hn::DupEven(values.im), values.re), parts(out));
    store(hn::OddEven(values.im, hn::DupOdd(values.re)), parts(out) + kLanes);
#endif
}

// An output is seldom in cache, so ask for the `count` samples that will be written `ahead` of
// these. They may lie past its end, which a prefetch doesn't mind.
HWY_INLINE void prefetch_output(const Sample* samples, std::size_t ahead, std::size_t count) {
    const auto first = reinterpret_cast<std::uintptr_t>(samples) + ahead * sizeof(Sample);
    for (std::size_t byte = 0; byte < count * sizeof(Sample); byte += 64)
        __builtin_prefetch(reinterpret_cast<const void*>(first + byte), 1, 2);
}

HWY_INLINE Complexes operator+(Complexes a, Complexes b) {
    return {a.re + b.re, a.im + b.im};
}

HWY_INLINE Complexes operator-(Complexes a, Complexes b) {
    return {a.re - b.re, a.im - b.im};
}

HWY_INLINE Complexes operator*(Complexes a, Reals b) {
    return {a.re * b, a.im * b};
}

HWY_INLINE Complexes operator*(Complexes a, Complexes b) {
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}

// a b + sum
HWY_INLINE Complexes multiply_add(Complexes a, Complexes b, Complexes sum) {
    return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}

HWY_INLINE Complexes conj(Complexes a) {
    return {a.re, hn::Neg(a.im)};
}

HWY_INLINE Reals norm(Complexes a) {
    return hn::MulAdd(a.re, a.re, a.im * a.im);
}

#if HWY_TARGET != HWY_SCALAR
// Add a vector's runs of four lanes.
template <typename Tag> HWY_INLINE void store_quarter_sums(Tag tag, hn::Vec<Tag> runs, float* out) {
    if constexpr (hn::MaxLanes(Tag()) == 4) {
        hn::StoreU(runs, tag, out);
    } else {
        const hn::Half<Tag> half;
        store_quarter_sums(half, hn::LowerHalf(half, runs) + hn::UpperHalf(half, runs), out);
    }
}
#endif

// The sums across four vectors, in far fewer shuffles than each would take alone.
HWY_INLINE void store_sums(Reals a, Reals b, Reals c, Reals d, float* out) {
#if HWY_TARGET == HWY_SCALAR
    for (const Reals each : {a, b, c, d})
        *out++ = hn::GetLane(each);
#else
    const auto halved = [](Reals x, Reals y) HWY_ATTR {
        return hn::InterleaveLower(kFloats, x, y) + hn::InterleaveUpper(kFloats, x, y);
    };
    store_quarter_sums(kFloats, halved(halved(a, c), halved(b, d)), out);
#endif
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
