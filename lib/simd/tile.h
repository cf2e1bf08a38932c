// SPDX-License-Identifier: GPL-3.0-or-later
// The units of work that the kernels share, and memory that suits vectors.
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <new>
#include <vector>

namespace dmsec {

using Sample = std::complex<float>;

// Symbols handled at a time: few enough for every row of a tile to stay in the first cache.
//
// Loops over a tile round its length up to whole vectors, so every row has room for a full tile.
// Each value thus takes the same instructions, and is the same to the last bit wherever a stream
// is cut.
constexpr std::size_t kTile = 128;

constexpr double kTwoPi = 6.283185307179586;

// Floats in the widest vector.
constexpr std::size_t kMostLanes = 16;

constexpr std::size_t round_up(std::size_t count, std::size_t multiple) {
    return (count + multiple - 1) / multiple * multiple;
}

// A vector that straddles two cache lines costs two loads.
template <typename T> struct LineAllocator {
    using value_type = T;
    static constexpr std::align_val_t kLine{64};

    LineAllocator() = default;
    template <typename Other> LineAllocator(const LineAllocator<Other>&) {}

    T* allocate(std::size_t count) {
        return static_cast<T*>(operator new(count * sizeof(T), kLine));
    }
    void deallocate(T* values, std::size_t) { operator delete(values, kLine); }
    bool operator==(const LineAllocator&) const { return true; }
    bool operator!=(const LineAllocator&) const { return false; }
};

template <typename T> using Aligned = std::vector<T, LineAllocator<T>>;

// One tile of one stream, with I and Q apart.
struct alignas(64) Row {
    float re[kTile];
    float im[kTile];
};

// Two successive tiles of real values, so that a filter can reach from one into the other. The odd
// line spreads an array of them over the cache's sets.
struct alignas(64) Window {
    float values[2 * kTile + kMostLanes];
};

// The product, without the checks for infinity that make the operator slow.
template <typename T> std::complex<T> times(std::complex<T> a, std::complex<T> b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

inline const float* parts(const Sample* values) {
    return reinterpret_cast<const float*>(values);
}

inline float* parts(Sample* values) {
    return reinterpret_cast<float*>(values);
}

} // namespace dmsec
