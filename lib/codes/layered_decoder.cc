// SPDX-License-Identifier: GPL-3.0-or-later
// Layered belief propagation in 16-bit integers. Each lane takes one check of a base graph's row.
//
// A check follows the approximate min* rule of Jones, Valles, Smith and Villasenor (MILCOM 2003).
// Its least reliable bit gets the sum-product message, and all other bits share one magnitude. This
// needs no tuning for the code rate, unlike the scaled or offset min-sum rule.
#include "codes/layered_decoder.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codes/layered_decoder.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {
namespace {

using Ratio = std::int16_t;
constexpr std::size_t kMostRatios = 2 * kMostLanes;
constexpr hn::CappedTag<Ratio, kMostRatios> kRatios;
constexpr std::size_t kStep = hn::MaxLanes(kRatios);
using Ratios = hn::Vec<decltype(kRatios)>;

// The integer for a log-likelihood ratio of 1.
constexpr Ratio kUnit = 32;
// NR's bits are in at most 30 checks, so no sum of these messages and kCertainRatio overflows.
constexpr Ratio kLargestMessage = 20 * kUnit;
constexpr Ratio kAboveAll = INT16_MAX - kLargestMessage;

// ln(1 + exp(-x)) for x >= 0, as max(0, 5/8 - x/4).
HWY_INLINE Ratios correction(Ratios x) {
    const hn::RebindToUnsigned<decltype(kRatios)> natural;
    return hn::BitCast(kRatios, hn::SaturatedSub(hn::Set(natural, 5 * kUnit / 8),
                                                 hn::BitCast(natural, hn::ShiftRight<2>(x))));
}

// The reliability of the XOR of two bits that have the reliabilities a and b.
HWY_INLINE Ratios box_plus(Ratios a, Ratios b) {
    return hn::Min(a, b) + correction(a + b) - correction(hn::Abs(a - b));
}

// The beliefs in a column are stored twice over, so that every cyclic shift is a plain load. They
// stay in the order of the row that wrote them last, and `turns_` holds that row's shift. Lanes
// past the end of a row repeat its first checks, so no lane needs a mask.
class Decoder {
public:
    Decoder(const LdpcGraph& graph, const float* ratios)
        : graph_(graph), size_(graph.size), width_(round_up(size_, kMostRatios)),
          turns_(graph.columns) {
        thread_local Aligned<Ratio> scratch;
        scratch.assign((2 * graph.columns + graph.edges.size() + 3) * width_, 0);
        beliefs_ = scratch.data();
        messages_ = beliefs_ + 2 * graph.columns * width_;
        checks_ = messages_ + graph.edges.size() * width_;
        for (std::size_t index = 0; index < graph.columns; ++index) {
            Ratio* beliefs = column(index);
            std::transform(ratios + index * size_, ratios + (index + 1) * size_, beliefs, quantise);
            for (std::size_t at = size_; at < 2 * width_; at += size_)
                std::copy_n(beliefs, std::min(size_, 2 * width_ - at), beliefs + at);
        }
    }

    void update(std::size_t row) {
        const std::size_t first = graph_.row_starts[row], degree = point_at(row);
        const std::size_t size = size_, width = width_;
        Ratio *messages = messages_ + first * width, *checks = checks_;
        const Ratio* const* inputs = inputs_.data();

        // A message is first replaced by what its bit believes without that message.
        for (std::size_t i = 0; i < size; i += kStep) {
            Ratios least = hn::Set(kRatios, kAboveAll), others = hn::Set(kRatios, kLargestMessage);
            Ratios parity = hn::Zero(kRatios);
            for (std::size_t e = 0; e < degree; ++e) {
                Ratio* message = messages + e * width + i;
                const Ratios belief = get(inputs[e] + i) - get(message), weight = hn::Abs(belief);
                put(belief, message);
                parity = hn::Xor(parity, belief);
                others = box_plus(others, hn::Max(least, weight));
                least = hn::Min(least, weight);
            }
            put(least, checks + i);
            put(others, checks + width + i);
            put(parity, checks + 2 * width + i);
        }
        const LdpcGraph::Edge* edges = &graph_.edges[first];
        for (std::size_t i = 0; i < size; i += kStep) {
            const Ratios least = get(checks + i), others = get(checks + width + i);
            const Ratios parity = get(checks + 2 * width + i), all = box_plus(others, least);
            for (std::size_t e = 0; e < degree; ++e) {
                Ratio *message = messages + e * width + i, *out = column(edges[e].column) + i;
                const Ratios belief = get(message);
                const Ratios weight = hn::IfThenElse(hn::Abs(belief) == least, others, all);
                const Ratios sign = hn::ShiftRight<15>(hn::Xor(parity, belief));
                const Ratios reply = hn::Xor(weight, sign) - sign;
                put(reply, message);
                put(belief + reply, out);
                put(belief + reply, out + size);
            }
        }
        for (std::size_t e = 0; e < degree; ++e)
            turns_[edges[e].column] = edges[e].shift;
    }

    bool holds(std::size_t row) {
        const std::size_t degree = point_at(row);
        for (std::size_t i = 0; i < size_; i += kStep) {
            Ratios parity = hn::Zero(kRatios);
            for (std::size_t e = 0; e < degree; ++e)
                parity = hn::Xor(parity, get(inputs_[e] + i));
            if (!hn::AllFalse(kRatios, parity < hn::Zero(kRatios)))
                return false;
        }
        return true;
    }

    void decide(std::uint8_t* bits) const {
        for (std::size_t index = 0; index < graph_.columns; ++index) {
            const Ratio* beliefs = shifted({index, 0});
            std::transform(beliefs, beliefs + size_, bits + index * size_,
                           [](Ratio belief) { return belief < 0; });
        }
    }

private:
    static HWY_INLINE Ratios get(const Ratio* values) { return hn::LoadU(kRatios, values); }
    static HWY_INLINE void put(Ratios values, Ratio* out) { hn::StoreU(values, kRatios, out); }

    // NaN fails the first comparison, and so counts as a certain 1.
    static constexpr auto quantise = [](float ratio) HWY_ATTR {
        const float limited = std::min(std::max(-kCertainRatio, ratio), kCertainRatio);
        return Ratio(int((limited + kCertainRatio) * kUnit + 0.5f) - int(kCertainRatio * kUnit));
    };

    Ratio* column(std::size_t index) const { return beliefs_ + 2 * index * width_; }

    const Ratio* shifted(LdpcGraph::Edge edge) const {
        const std::size_t turn = turns_[edge.column];
        return column(edge.column) + edge.shift + (edge.shift < turn ? size_ : 0) - turn;
    }

    // Fills `inputs_` for a row, and returns how many edges the row has.
    std::size_t point_at(std::size_t row) {
        inputs_.clear();
        for (std::size_t e = graph_.row_starts[row]; e < graph_.row_starts[row + 1]; ++e)
            inputs_.push_back(shifted(graph_.edges[e]));
        return inputs_.size();
    }

    const LdpcGraph& graph_;
    const std::size_t size_, width_;
    std::vector<std::size_t> turns_;
    std::vector<const Ratio*> inputs_;
    Ratio *beliefs_, *messages_, *checks_;
};

} // namespace

int run_decoder(const LdpcGraph& graph, const float* ratios, int most_iterations,
                std::uint8_t* bits) {
    Decoder decoder(graph, ratios);
    const std::size_t rows = graph.row_starts.size() - 1;
    int iterations = 0;
    for (std::size_t met = 0; met < rows && iterations < most_iterations; ++iterations) {
        // The last rows have the fewest edges, and so recover the punctured columns soonest.
        for (std::size_t row = rows; row-- > 0;)
            decoder.update(row);
        for (met = 0; met < rows && decoder.holds(met);)
            ++met;
    }
    decoder.decide(bits);
    return iterations;
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dmsec {

HWY_EXPORT(run_decoder);

int decode_in_layers(const LdpcGraph& graph, const float* ratios, int most_iterations,
                     std::uint8_t* bits) {
    return HWY_DYNAMIC_DISPATCH(run_decoder)(graph, ratios, most_iterations, bits);
}

} // namespace dmsec
#endif
