// SPDX-License-Identifier: GPL-3.0-or-later
// One virtual device's motherboards and radio chains, with their imperfections.
#pragma once

#include "air.h"
#include "models.h"

#include <cstddef>
#include <fstream>
#include <iomanip>
#include <optional>
#include <random>
#include <uhd/usrp/subdev_spec.hpp>

namespace dmsec::virtual_usrp {

struct Board {
    std::string clock_source = "internal";
    std::string time_source = "internal";
    bool has_reference = true;
    bool has_pps = true;
    bool time_set_at_pps = false;
    bool dacs_in_step = true; // UHD synchronises an X310's only as it opens the device
    double busy_until = 0;    // the air's time of the last timed command in its queue
    double time_offset = 0;   // the board's time less the air's
    double command_time = 0;  // zero while commands are not timed
    std::optional<std::pair<double, double>> at_next_pps; // the air's time of the edge; the board's
    uhd::usrp::subdev_spec_t tx_spec, rx_spec;
};

// The path behind one port, in one direction.
struct Chain {
    std::size_t board = 0;
    std::size_t port = 0; // counted over all boards
    double rate = 1e6;
    double frequency = 1e9;
    double dsp_frequency = 0;
    double gain = 0;    // dB, as set
    double error = 1;   // amplitude factor that nobody set
    double phase = 0;   // radians
    double skew = 0;    // samples
    double drift = 0;   // its share of the air's drift
    double drifted = 0; // degrees that the air's drift rate has added to that drift
    bool lo_locked = true;
    double synthesiser = 2.5e9;    // Hz; an N310's starts there
    bool external_lo = false;      // what the mixer runs on
    bool reports_external = false; // what UHD believes
};

class Hardware {
public:
    explicit Hardware(const uhd::device_addr_t& args);

    double time(std::size_t board);
    // The host's question waits in the board's queue, behind any timed command.
    double read_time(Lock& lock, std::size_t board);
    double last_pps(std::size_t board);
    void set_time(std::size_t board, double time);
    void set_time_at_next_pps(std::size_t board, double time);
    bool ref_locked(std::size_t board) const;
    void set_clock_source(std::size_t board, const std::string& source);
    void set_time_source(std::size_t board, const std::string& source);
    // Log a question that goes over the network to a real board.
    void log_question(std::size_t board, const std::string& about);
    // Switch on this many transmit and receive chains, as streamers are made.
    void enable_chains(std::size_t transmitters, std::size_t receivers);

    double master_clock() const;
    void set_master_clock(double rate);
    void set_rate(Chain& chain, double wanted);
    // Whether the chain's rate is an odd fraction of the master clock, so that no half-band filter
    // runs.
    bool lacks_half_band(const Chain& chain) const;
    void set_lo_source(Chain& chain, bool external);
    void tune(Chain& chain, double frequency);
    void set_gain(Chain& chain, double gain);
    // Hz: where a transmit chain radiates, which an external LO decides whatever UHD reports.
    double carrier(const Chain& chain) const;
    // What a transmit chain multiplies its samples by during the burst that starts now.
    std::complex<double> burst_gain(const Chain& chain);

    // UHD's channels follow the motherboards, and within each the subdev specification.
    Chain& tx_channel(std::size_t channel) { return find(tx, &Board::tx_spec, channel); }
    Chain& rx_channel(std::size_t channel) { return find(rx, &Board::rx_spec, channel); }

    // Add a line of JSON to the log, from an event's name and then keys and values in turn.
    template <typename... Fields> void log(const char* event, const Fields&... fields) {
        log_ << R"({"event": ")" << event << '"';
        write_fields(fields...);
        log_ << '}' << std::endl;
    }

    const uhd::device_addr_t args;
    const Model model;
    const std::shared_ptr<Air> air;
    std::vector<Board> boards;
    std::vector<Chain> tx, rx;
    std::mt19937_64 random;
    // What leaks from the transmit chains into this device's own receivers, or null.
    std::unique_ptr<Wavefield> crosstalk;

private:
    Chain& find(std::vector<Chain>& chains, uhd::usrp::subdev_spec_t Board::* spec,
                std::size_t channel);
    void add_imperfections();
    void draw_phase(Chain& chain, bool timed);
    bool names(const char* key, const Chain& chain) const;
    void change_source(std::string& source, const std::string& wanted) const;

    void write_fields() {}
    template <typename Value, typename... Rest>
    void write_fields(const char* key, const Value& value, const Rest&... rest) {
        log_ << ", \"" << key << "\": ";
        if constexpr (std::is_arithmetic_v<Value>)
            log_ << std::boolalpha << std::setprecision(17) << value;
        else
            log_ << std::quoted(std::string(value));
        write_fields(rest...);
    }

    std::ofstream log_;
    double pinned_clock_ = 0; // Hz; zero while the master clock follows the sample rate
    double latest_rate_ = 1e6;
    bool is_mimo_ = false;
    bool transmits_ = false; // whether a transmit chain has been tuned
};

} // namespace dmsec::virtual_usrp
