// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/ldpc.h"

#include "codes/layered_decoder.h"

#include <stdexcept>

namespace dmsec {
namespace {

// These rows share their parity columns. Each later row has a column of its own.
constexpr std::size_t kCoreRows = 4;
// A burst of interference makes wrong bits look certain. This limit lets the checks overturn
// longer bursts, and costs nothing in Gaussian noise.
constexpr float kLargestRatio = 10;

// out[i] ^= in[(i + shift) mod size]
void add_shifted(const std::uint8_t* in, std::size_t shift, std::size_t size, std::uint8_t* out) {
    for (std::size_t i = shift; i < size; ++i)
        out[i - shift] ^= in[i];
    for (std::size_t i = 0; i < shift; ++i)
        out[size - shift + i] ^= in[i];
}

void require(bool holds, const char* message) {
    if (!holds)
        throw std::invalid_argument(message);
}

} // namespace

LdpcCode::LdpcCode(const std::int32_t* edges, std::size_t edge_count, std::size_t size,
                   std::size_t message_bits, std::vector<std::int32_t> sent)
    : graph_{size, 0, {}, {}}, message_bits_(message_bits), sent_(std::move(sent)) {
    require(size > 0, "a lifting size must be positive");
    for (const std::int32_t* edge = edges; edge < edges + 3 * edge_count; edge += 3) {
        require(std::min({edge[0], edge[1], edge[2]}) >= 0, "an edge has a negative number");
        const auto row = std::size_t(edge[0]), column = std::size_t(edge[1]);
        if (row == graph_.row_starts.size())
            graph_.row_starts.push_back(graph_.edges.size());
        require(row + 1 == graph_.row_starts.size(), "the edges must be in order of their rows");
        graph_.edges.push_back({column, std::size_t(edge[2]) % size});
        graph_.columns = std::max(graph_.columns, column + 1);
    }
    const std::size_t rows = graph_.row_starts.size();
    graph_.row_starts.push_back(edge_count);
    require(rows >= kCoreRows && graph_.columns > rows, "the graph is too small");
    message_columns_ = graph_.columns - rows;
    require(message_bits <= message_columns_ * size, "the message does not fit in the graph");
    for (const std::int32_t position : sent_)
        require(std::size_t(position) < graph_.columns * size, "a bit is outside the codeword");
}

void LdpcCode::encode(const std::uint8_t* message, std::uint8_t* sent) const {
    const auto& [size, columns, edges, row_starts] = graph_;
    std::vector<std::uint8_t> word(columns * size), sum(size);
    std::copy_n(message, message_bits_, word.begin());
    const auto column = [&word, size = size](std::size_t index) { return &word[index * size]; };

    // In the sum of the core rows, all parity cancels except one shift of the first parity column.
    std::size_t left_over = 0;
    for (std::size_t e = 0; e < row_starts[kCoreRows]; ++e)
        if (edges[e].column < message_columns_)
            add_shifted(column(edges[e].column), edges[e].shift, size, sum.data());
        else if (edges[e].column == message_columns_)
            left_over ^= edges[e].shift;
    add_shifted(sum.data(), (size - left_over % size) % size, size, column(message_columns_));

    // Each row then gives its last column, which has no shift. The last core row is already met.
    for (std::size_t row = 0; row + 1 < row_starts.size(); ++row) {
        const std::size_t last = row_starts[row + 1] - 1;
        for (std::size_t e = row_starts[row]; e < last && row != kCoreRows - 1; ++e)
            add_shifted(column(edges[e].column), edges[e].shift, size, column(edges[last].column));
    }
    select(word.data(), sent);
}

int LdpcCode::decode(const float* ratios, int most_iterations, std::uint8_t* message,
                     std::uint8_t* sent) const {
    std::vector<float> word(graph_.columns * graph_.size);
    std::fill(&word[message_bits_], &word[message_columns_ * graph_.size], kCertainRatio);
    for (std::size_t i = 0; i < sent_.size(); ++i)
        word[std::size_t(sent_[i])] += std::clamp(ratios[i], -kLargestRatio, kLargestRatio);
    std::vector<std::uint8_t> bits(word.size());
    const int iterations = decode_in_layers(graph_, word.data(), most_iterations, bits.data());
    std::copy_n(bits.begin(), message_bits_, message);
    select(bits.data(), sent);
    return iterations;
}

void LdpcCode::select(const std::uint8_t* word, std::uint8_t* sent) const {
    std::transform(sent_.begin(), sent_.end(), sent,
                   [word](std::int32_t position) { return word[position]; });
}

} // namespace dmsec
