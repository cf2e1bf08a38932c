// SPDX-License-Identifier: GPL-3.0-or-later
// Radix-4 decimation in frequency. Two self-sorting (Stockham) passes split the transform into
// 16 that lie side by side in the vectors' lanes. These 16 transforms need no shuffles.
#include "rx/fft.h"

#include <map>
#include <mutex>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rx/fft.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

// Transforms side by side.
constexpr std::size_t kWidth = 16;

HWY_INLINE void butterfly(Complexes (&x)[4]) {
    const Complexes even = x[0] + x[2], odd = x[1] + x[3];
    const Complexes across = x[0] - x[2], rotated{x[1].im - x[3].im, x[3].re - x[1].re};
    x[0] = even + odd;
    x[1] = across + rotated;
    x[2] = even - odd;
    x[3] = across - rotated;
}

HWY_INLINE void twiddled_butterfly(Complexes (&x)[4], Complexes twiddle) {
    butterfly(x);
    const Complexes square = twiddle * twiddle;
    x[1] = x[1] * twiddle;
    x[2] = x[2] * square;
    x[3] = x[3] * (square * twiddle);
}

// Interleave four vectors in runs of four lanes. They hold the values from `n` on of four rows.
HWY_INLINE void store_runs(Reals a, Reals b, Reals c, Reals d, float* plane, std::size_t n) {
    float* out = plane + n / 4 * 16 + n % 4;
    Reals x[] = {a, b, c, d};
#if HWY_TARGET != HWY_SCALAR
    if constexpr (kLanes >= 8) {
        x[0] = hn::OddEvenBlocks(hn::SwapAdjacentBlocks(b), a);
        x[1] = hn::OddEvenBlocks(hn::SwapAdjacentBlocks(d), c);
        x[2] = hn::OddEvenBlocks(b, hn::SwapAdjacentBlocks(a));
        x[3] = hn::OddEvenBlocks(d, hn::SwapAdjacentBlocks(c));
    }
    if constexpr (kLanes == 16) {
        for (std::size_t i = 0; i < 2; ++i) {
            store(hn::ConcatLowerLower(kFloats, x[2 * i + 1], x[2 * i]), out + 16 * i);
            store(hn::ConcatUpperUpper(kFloats, x[2 * i + 1], x[2 * i]), out + 16 * i + 32);
        }
        return;
    }
#endif
    for (std::size_t i = 0; i < 4; ++i)
        store(x[i], out + i * std::max<std::size_t>(kLanes, 4));
}

// One radix-4 pass over `points` rows of kAcross transforms. give(row, apart, lane, x) fetches a
// vector from each of four rows.
template <std::size_t kAcross, typename Give>
HWY_INLINE void pass_lanes(const Give& give, float* re, float* im, std::size_t points,
                           const Sample* twiddles, std::size_t spacing) {
    const std::size_t quarter = points / 4, stride = quarter * kAcross;
    Complexes x[4];
    for (std::size_t k = 0; k < quarter; ++k)
        for (std::size_t lane = 0; lane < kAcross; lane += kLanes) {
            give(k, quarter, lane, x);
            butterfly(x);
            const std::size_t at = k * kAcross + lane;
            store(x[0], re + at, im + at);
            for (std::size_t i = 1; i < 4; ++i)
                store(x[i] * repeat(twiddles[i * k * spacing]), re + at + i * stride,
                      im + at + i * stride);
        }
}

template <std::size_t kAcross> struct GiveRows {
    const float *re, *im;
    HWY_INLINE void operator()(std::size_t row, std::size_t apart, std::size_t lane,
                               Complexes (&x)[4]) const {
        for (std::size_t i = 0, at = row * kAcross + lane; i < 4; ++i, at += apart * kAcross)
            x[i] = {load_once(re + at), load_once(im + at)};
    }
};

// The last two passes, over 16 rows.
template <std::size_t kAcross, typename Take>
HWY_INLINE void finish_lanes(float* re, float* im, const Sample* twiddles, const Take& take,
                             std::size_t index, std::size_t spacing) {
    const GiveRows<kAcross> rows{re, im};
    pass_lanes<kAcross>(rows, re, im, 16, twiddles, spacing);
    for (std::size_t part = 0; part < 4; ++part, index += spacing)
        for (std::size_t lane = 0; lane < kAcross; lane += kLanes) {
            Complexes x[4];
            rows(4 * part, 1, lane, x);
            butterfly(x);
            take(x, index * kAcross + lane, 4 * spacing * kAcross);
        }
}

// Depth first, so that the shorter transforms stay in the cache.
template <std::size_t kAcross, typename Give, typename Take>
void transform_lanes(const Give give, float* re, float* im, std::size_t points,
                     const Sample* twiddles, const Take take, std::size_t index,
                     std::size_t spacing) {
    const std::size_t quarter = points / 4, stride = quarter * kAcross;
    pass_lanes<kAcross>(give, re, im, points, twiddles, spacing);
    for (std::size_t part = 0; part < 4; ++part, re += stride, im += stride, index += spacing)
        if (quarter == 16)
            finish_lanes<kAcross>(re, im, twiddles, take, index, 4 * spacing);
        else
            transform_lanes<kAcross>(GiveRows<kAcross>{re, im}, re, im, quarter, twiddles, take,
                                     index, 4 * spacing);
}

// Room for I and Q of `size` values. The gap keeps them in different sets of the cache.
std::pair<float*, float*> scratch_planes(std::size_t size) {
    const std::size_t gap = 8 * kWidth;
    thread_local Aligned<float> scratch;
    scratch.resize(std::max(scratch.size(), 2 * size + gap));
    return {scratch.data(), scratch.data() + size + gap};
}

// give(n) is a vector of the input, and take(x, bin, apart) gets four of the output.
template <typename Give, typename Take>
void transform(std::size_t size, const Fft::Twiddles& twiddles, const Give& give,
               const Take& take) {
    const std::size_t quarter = size / 4, points = size / kWidth;
    const auto [re, im] = scratch_planes(size);
    const float *first = twiddles.first.data(), *second = twiddles.second.data();

    for (std::size_t j = 0; j < points; j += kLanes) {
        HWY_ALIGN float middle_re[4][4 * kLanes], middle_im[4][4 * kLanes];
        Complexes x[4];
        for (std::size_t part = 0, n = j; part < 4; ++part, n += points) {
            for (std::size_t i = 0; i < 4; ++i)
                x[i] = give(n + i * quarter);
            twiddled_butterfly(x, load(first + n, first + quarter + n));
            hn::StoreInterleaved4(x[0].re, x[1].re, x[2].re, x[3].re, kFloats, middle_re[part]);
            hn::StoreInterleaved4(x[0].im, x[1].im, x[2].im, x[3].im, kFloats, middle_im[part]);
        }
        for (std::size_t at = 0, n = 4 * j; at < 4 * kLanes; at += kLanes, n += kLanes) {
            for (std::size_t i = 0; i < 4; ++i)
                x[i] = load(middle_re[i] + at, middle_im[i] + at);
            twiddled_butterfly(x, load(second + n, second + quarter + n));
            store_runs(x[0].re, x[1].re, x[2].re, x[3].re, re, n);
            store_runs(x[0].im, x[1].im, x[2].im, x[3].im, im, n);
        }
    }
    const Sample* lanes = twiddles.lanes.data();
    if (points == 16)
        finish_lanes<kWidth>(re, im, lanes, take, 0, 1);
    else
        transform_lanes<kWidth>(GiveRows<kWidth>{re, im}, re, im, points, lanes, take, 0, 1);
}

struct GiveSamples {
    const Sample* values;
    HWY_INLINE Complexes operator()(std::size_t n) const { return load(values + n); }
};

struct GivePlanes {
    Planes values;
    HWY_INLINE Complexes operator()(std::size_t n) const {
        return {load_once(values.re + n), load_once(values.im + n)};
    }
};

struct GiveProducts {
    Planes a, b;
    HWY_INLINE Complexes operator()(std::size_t n) const {
        return Complexes{load_once(a.re + n), load_once(a.im + n)} *
               Complexes{load_once(b.re + n), load_once(b.im + n)};
    }
};

// Lane i has a[row + 2 i] b[row], where `a` holds the even and the odd values apart.
struct GiveShiftedProducts {
    Planes a[2], b;
    HWY_INLINE void operator()(std::size_t row, std::size_t apart, std::size_t,
                               Complexes (&x)[4]) const {
        const float *re = a[row % 2].re + row / 2, *im = a[row % 2].im + row / 2;
        for (std::size_t i = 0; i < 4; ++i, row += apart, re += apart / 2, im += apart / 2)
            x[i] = Complexes{load_once(re), load_once(im)} *
                   Complexes{repeat(b.re[row]), repeat(b.im[row])};
    }
};

struct TakeValues {
    float *re, *im;
    HWY_INLINE void operator()(const Complexes (&x)[4], std::size_t bin, std::size_t apart) const {
        for (std::size_t i = 0; i < 4; ++i, bin += apart)
            store(x[i], re + bin, im + bin);
    }
};

struct TakePowers {
    float* out;
    HWY_INLINE void operator()(const Complexes (&x)[4], std::size_t bin, std::size_t apart) const {
        for (std::size_t i = 0; i < 4; ++i, bin += apart)
            store(norm(x[i]), out + bin);
    }
};

// Each peak gets its place in the output for a bin.
struct TakePeaks {
    float least;
    std::vector<Fft::Peak>& peaks;

    HWY_INLINE void operator()(const Complexes (&x)[4], std::size_t bin, std::size_t apart) const {
        const Reals powers[] = {norm(x[0]), norm(x[1]), norm(x[2]), norm(x[3])};
        const Reals most = hn::Max(hn::Max(powers[0], powers[1]), hn::Max(powers[2], powers[3]));
        if (HWY_LIKELY(hn::AllFalse(kFloats, most > repeat(least))))
            return;
        float lanes[4][kLanes];
        for (std::size_t i = 0; i < 4; ++i)
            store(powers[i], lanes[i]);
        for (std::size_t i = 0; i < 4; ++i)
            keep(lanes[i], bin + i * apart);
    }

    HWY_NOINLINE void keep(const float* powers, std::size_t bin) const {
        for (std::size_t lane = 0; lane < kLanes; ++lane)
            if (powers[lane] > least)
                peaks.push_back({powers[lane], bin + lane, 0});
    }
};

void to_values(std::size_t size, const Fft::Twiddles& twiddles, const Sample* values, float* re,
               float* im) {
    transform(size, twiddles, GiveSamples{values}, TakeValues{re, im});
}

void planes_to_values(std::size_t size, const Fft::Twiddles& twiddles, Planes values, float* re,
                      float* im) {
    transform(size, twiddles, GivePlanes{values}, TakeValues{re, im});
}

void to_powers(std::size_t size, const Fft::Twiddles& twiddles, const Sample* values, float* out) {
    transform(size, twiddles, GiveSamples{values}, TakePowers{out});
}

void to_peaks(std::size_t size, const Fft::Twiddles& twiddles, Planes a, Planes b, float least,
              std::vector<Fft::Peak>& peaks) {
    transform(size, twiddles, GiveProducts{a, b}, TakePeaks{least, peaks});
}

// Each shift takes a lane, so there are no shuffles at all.
void to_shifted_peaks(std::size_t size, const Fft::Twiddles& twiddles, Planes even, Planes odd,
                      Planes b, std::size_t first, std::size_t end, float least,
                      std::vector<Fft::Peak>& peaks) {
    const auto [re, im] = scratch_planes(size * kLanes);
    std::vector<Fft::Peak> found;
    for (std::size_t shift = first; shift < end; shift += kLanes) {
        const GiveShiftedProducts give{
            {{even.re + shift, even.im + shift}, {odd.re + shift, odd.im + shift}}, b};
        found.clear();
        transform_lanes<kLanes>(give, re, im, size, twiddles.all.data(), TakePeaks{least, found}, 0,
                                1);
        for (const Fft::Peak& peak : found)
            if (shift + peak.bin % kLanes < end)
                peaks.push_back({peak.power, peak.bin / kLanes, shift + peak.bin % kLanes});
    }
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dmsec {

HWY_EXPORT(to_values);
HWY_EXPORT(planes_to_values);
HWY_EXPORT(to_powers);
HWY_EXPORT(to_peaks);
HWY_EXPORT(to_shifted_peaks);

const Fft& Fft::of(std::size_t size) {
    static std::mutex mutex;
    // Never destroyed, because a block's thread may outlive the program's static objects.
    static auto& made = *new std::map<std::size_t, Fft>;
    const std::lock_guard lock(mutex);
    return made.try_emplace(size, size).first->second;
}

Fft::Fft(std::size_t size) : size_(size) {
    if (size < 256 || (size & (size - 1)) != 0 || size % 3 != 1)
        throw std::invalid_argument("a transform's length must be a power of four, from 256");
    const auto twiddle = [size](std::size_t k) {
        return Sample(
            std::polar(1.0, -kTwoPi * static_cast<double>(k) / static_cast<double>(size)));
    };
    const std::size_t quarter = size / 4;
    twiddles_.first.resize(2 * quarter);
    twiddles_.second.resize(2 * quarter);
    for (std::size_t n = 0; n < quarter; ++n) {
        const Sample first = twiddle(n), second = twiddle(n / 4 * 4);
        twiddles_.first[n] = first.real();
        twiddles_.first[quarter + n] = first.imag();
        twiddles_.second[n] = second.real();
        twiddles_.second[quarter + n] = second.imag();
    }
    for (std::size_t k = 0; k < size; ++k)
        twiddles_.all.push_back(twiddle(k));
    for (std::size_t k = 0; k < size; k += 16)
        twiddles_.lanes.push_back(twiddle(k));
}

void Fft::spectrum(const Sample* values, float* re, float* im) const {
    HWY_DYNAMIC_DISPATCH(to_values)(size_, twiddles_, values, re, im);
}

void Fft::spectrum(Planes values, float* re, float* im) const {
    HWY_DYNAMIC_DISPATCH(planes_to_values)(size_, twiddles_, values, re, im);
}

void Fft::powers(const Sample* values, float* out) const {
    HWY_DYNAMIC_DISPATCH(to_powers)(size_, twiddles_, values, out);
}

std::vector<Fft::Peak> Fft::peaks(Planes a, Planes b, float least) const {
    std::vector<Peak> found;
    HWY_DYNAMIC_DISPATCH(to_peaks)(size_, twiddles_, a, b, least, found);
    return found;
}

std::vector<Fft::Peak> Fft::shifted_peaks(Planes even, Planes odd, Planes b, std::size_t first,
                                          std::size_t end, float least) const {
    std::vector<Peak> found;
    HWY_DYNAMIC_DISPATCH(to_shifted_peaks)(size_, twiddles_, even, odd, b, first, end, least,
                                           found);
    return found;
}

} // namespace dmsec
#endif
