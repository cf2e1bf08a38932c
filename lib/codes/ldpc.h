// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/tile.h"

#include <cstdint>

namespace dmsec {

// A quasi-cyclic parity-check matrix. Each edge of its base graph stands for an identity matrix of
// `size` rows, whose row i has its one in the column (i + shift) mod size.
struct LdpcGraph {
    struct Edge {
        std::size_t column, shift;
    };
    std::size_t size, columns;
    // The edges of row r are those from row_starts[r] up to row_starts[r + 1].
    std::vector<Edge> edges;
    std::vector<std::size_t> row_starts;
};

// An LDPC code of 5G NR's form, with its rate matching. Bits take a byte each.
//
// A codeword is the message, zeros up to the end of a column, and a column of parity for each row.
class LdpcCode {
public:
    // `edges` has a row, a column and a shift for each edge, in order of rows and then of columns.
    // `sent` has the codeword's position for each bit that is sent, and may repeat or omit some.
    LdpcCode(const std::int32_t* edges, std::size_t edge_count, std::size_t size,
             std::size_t message_bits, std::vector<std::int32_t> sent);

    std::size_t message_bits() const { return message_bits_; }
    std::size_t sent_bits() const { return sent_.size(); }

    void encode(const std::uint8_t* message, std::uint8_t* sent) const;

    // From log-likelihood ratios that are positive for 0. Writes the likeliest value of each bit of
    // the message, and of each bit that was sent. Returns the iterations that were run.
    int decode(const float* ratios, int most_iterations, std::uint8_t* message,
               std::uint8_t* sent) const;

private:
    void select(const std::uint8_t* word, std::uint8_t* sent) const;

    LdpcGraph graph_;
    std::size_t message_bits_, message_columns_;
    std::vector<std::int32_t> sent_;
};

} // namespace dmsec
