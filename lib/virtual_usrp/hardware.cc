// SPDX-License-Identifier: GPL-3.0-or-later
#include "hardware.h"

#include <algorithm>
#include <cmath>
#include <uhd/exception.hpp>
#include <utility>

namespace dmsec::virtual_usrp {
namespace {

constexpr int kMostBoards = 128;
constexpr double kCommandTimeout = 10; // seconds

Model model_in(const uhd::device_addr_t& args) {
    const auto found = kModels.find(args.get("model", "generic"));
    if (found == kModels.end())
        throw uhd::value_error("virtual USRP: there is no model called " + args["model"]);
    Model model = found->second;
    model.tick_rate = args.cast<double>("master_clock_rate", model.tick_rate);
    return model;
}

double uniform(std::mt19937_64& random, double low, double high) {
    return std::uniform_real_distribution<double>(low, high)(random);
}

} // namespace

Hardware::Hardware(const uhd::device_addr_t& device_args)
    : args(device_args), model(model_in(args)), air(Air::of(args)),
      random(args.cast<std::uint64_t>("seed", std::random_device{}())) {
    const int count = args.cast<int>("boards", 1);
    if (count < 1 || count > kMostBoards)
        throw uhd::value_error("virtual USRP: boards must be from 1 to 128");
    if (count > 1 && model.name == "B210")
        throw uhd::value_error("virtual USRP: B210s can't be joined");
    if (args.has_key("log")) {
        log_.open(args["log"], std::ios::app);
        if (!log_)
            throw uhd::value_error("virtual USRP: can't write the log " + args["log"]);
    }
    for (int index = 0; index < count; ++index) {
        Board& board = boards.emplace_back();
        board.has_reference = index != args.cast<int>("no_ref", -1);
        board.has_pps = index != args.cast<int>("no_pps", -1);
        board.time_offset = uniform(random, 0, 0.1);
        if (model.name != "B210") {
            board.clock_source = args.get("clock_source", board.clock_source);
            board.time_source = args.get("time_source", board.time_source);
        }
        for (const std::string& source : {board.clock_source, board.time_source})
            if (std::find(kSources.begin(), kSources.end(), source) == kSources.end())
                throw uhd::value_error("virtual USRP: a source can't be " + source);
        log("open", "board", index, "clock_source", board.clock_source, "time_source",
            board.time_source);
        // One channel a board, until the host asks for more.
        board.tx_spec = board.rx_spec = model.ports.front();
        for (std::size_t port = 0; port < model.ports.size(); ++port) {
            tx.push_back({std::size_t(index), tx.size()});
            rx.push_back(tx.back());
        }
    }
    add_imperfections();
    // make_unique would zero the whole ring, and so take its memory.
    if (args.has_key("crosstalk"))
        crosstalk.reset(new Wavefield);
    const Lock lock(air->mutex);
    air->configure(args);
}

void Hardware::add_imperfections() {
    // These belong to the unit, so they are the same at every opening.
    std::mt19937_64 unit(std::hash<std::string>{}(args["serial"]));
    std::normal_distribution<double> normal;
    double mean = 0;
    for (Chain& chain : tx) {
        chain.error = std::pow(10, args.cast<double>("gain_error", 0.5) * normal(unit) / 20);
        chain.skew = args.cast<double>("skew", 0.1) * (chain.port % 2 ? 0.5 : -0.5) *
                     (chain.port < 2 ? 1 : uniform(unit, 0, 1));
        chain.drift = (chain.port % 2 ? 1 : -1) * uniform(unit, 0.7, 1.3);
        mean += chain.error / double(tx.size());
    }
    for (Chain& chain : tx) {
        chain.error *= (names("dead", chain) ? 0 : names("weak", chain) ? 0.5 : 1) / mean;
        chain.skew += names("late", chain) ? args.cast<double>("late_by", 1000) : 0;
        chain.external_lo = model.name == "n310" && args.get("tx_lo_source", "") == "external";
        // An N310 keeps an earlier program's setting until it is initialised in full.
        const bool is_stale =
            model.name == "n310" && args.has_key("stale_lo") && !args.has_key("force_reinit");
        chain.reports_external = chain.external_lo || is_stale;
        // Whoever used it last may have left it loud.
        chain.gain = model.tx_gains.most;
        draw_phase(chain, false);
    }
}

bool Hardware::names(const char* key, const Chain& chain) const {
    return int(chain.port) == args.cast<int>(key, -1);
}

double Hardware::read_time(Lock& lock, std::size_t board) {
    if (!air->clock.wait_until(lock, boards[board].busy_until, kCommandTimeout))
        throw uhd::io_error("virtual USRP: timed out behind a timed command");
    if (transmits_)
        air->clock.expect_burst();
    return time(board);
}

double Hardware::time(std::size_t index) {
    Board& board = boards[index];
    const double now = air->clock.now();
    if (board.at_next_pps && now >= board.at_next_pps->first) {
        board.time_offset = board.at_next_pps->second - board.at_next_pps->first;
        board.at_next_pps.reset();
        board.time_set_at_pps = true;
    }
    return now + board.time_offset;
}

namespace {

// An external PPS comes on the air's whole seconds, and an internal one when it likes.
double last_edge(const Board& board, std::size_t index, double now) {
    const double phase = board.time_source == "external" ? 0 : 0.1 + 0.007 * double(index);
    return std::floor(now - phase) + phase;
}

bool gets_pps(const Board& board) {
    return board.has_pps || board.time_source != "external";
}

} // namespace

double Hardware::last_pps(std::size_t index) {
    const double board_time = time(index);
    const Board& board = boards[index];
    const double edge = last_edge(board, index, board_time - board.time_offset);
    return gets_pps(board) ? edge + board.time_offset : 0;
}

void Hardware::set_time(std::size_t board, double time) {
    boards[board].time_offset = time - air->clock.now();
    boards[board].time_set_at_pps = false;
}

void Hardware::set_time_at_next_pps(std::size_t index, double time) {
    Board& board = boards[index];
    const double edge = last_edge(board, index, air->clock.now()) + 1;
    if (gets_pps(board))
        board.at_next_pps = {edge, time};
    // UHD sleeps through this second.
    air->clock.run_unwatched_until(edge);
}

bool Hardware::ref_locked(std::size_t board) const {
    return boards[board].has_reference || boards[board].clock_source == "internal";
}

void Hardware::change_source(std::string& source, const std::string& wanted) const {
    if (model.name == "x440" && wanted != source)
        throw uhd::runtime_error("virtual USRP: an X440 takes its sources only as it is opened");
    source = wanted;
}

void Hardware::set_clock_source(std::size_t index, const std::string& source) {
    Board& board = boards[index];
    // An X310 resets its clocks and converters, even if it is on that source already.
    const bool resets =
        model.name == "X310" && (source != "internal" || board.clock_source != "internal");
    change_source(board.clock_source, source);
    log("clock_source", "board", index, "value", source);
    if (!resets)
        return;
    board.dacs_in_step = board.time_set_at_pps = false;
    for (Chain& chain : tx)
        if (chain.board == index)
            draw_phase(chain, false);
}

void Hardware::set_time_source(std::size_t index, const std::string& source) {
    change_source(boards[index].time_source, source);
    log("time_source", "board", index, "value", source);
}

void Hardware::log_question(std::size_t board, const std::string& about) {
    log("question", "board", board, "about", about, "host_time", host_time());
}

void Hardware::enable_chains(std::size_t transmitters, std::size_t receivers) {
    if (model.name != "B210")
        return;
    if (transmitters + receivers == 3)
        throw uhd::runtime_error("virtual USRP: a B210 can't run three chains");
    // With a second channel a B210 sets its time again, and at a PPS edge if it was set at one.
    const bool is_mimo = transmitters == 2 || receivers == 2;
    if (std::exchange(is_mimo_, is_mimo) != is_mimo && boards[0].time_set_at_pps)
        air->clock.skip_to(last_edge(boards[0], 0, air->clock.now()) + 1);
}

double Hardware::master_clock() const {
    return model.tick_rate > 0 ? model.tick_rate
           : pinned_clock_ > 0 ? pinned_clock_
                               : 4 * latest_rate_;
}

void Hardware::set_master_clock(double rate) {
    pinned_clock_ = rate;
    log("tick_rate", "value", rate);
}

void Hardware::set_rate(Chain& chain, double wanted) {
    // The channels of a B2x0 share 61.44 MS/s.
    if (model.frontend == "FE-TX")
        wanted = std::min(wanted, 61.44e6 / double(boards[chain.board].tx_spec.size()));
    if (model.tick_rate > 0)
        wanted = model.tick_rate / std::clamp(std::round(model.tick_rate / wanted), 1.0, 1024.0);
    chain.rate = latest_rate_ = wanted;
}

bool Hardware::lacks_half_band(const Chain& chain) const {
    const long ratio = std::lround(model.tick_rate / chain.rate);
    return ratio > 1 && ratio % 2 == 1;
}

void Hardware::set_lo_source(Chain& chain, bool external) {
    chain.reports_external = external;
    // An N310's transceiver reads the setting only at a full initialisation.
    if (model.name != "n310")
        chain.external_lo = external;
}

void Hardware::tune(Chain& chain, double frequency) {
    Board& board = boards[chain.board];
    const double command_time = board.command_time;
    const bool timed = command_time > time(chain.board);
    if (timed)
        board.busy_until = std::max(board.busy_until, command_time - board.time_offset);
    // A UBX takes its VCO band from a table under a command time, and searches for it otherwise.
    chain.lo_locked = !names("no_lo", chain) && !(command_time > 0 && names("no_timed_lo", chain));
    chain.frequency = frequency;
    // UHD doesn't tune an N310 that it believes to be on an external LO.
    if (model.name == "n310" && chain.reports_external)
        chain.lo_locked = !chain.external_lo;
    else
        chain.synthesiser = frequency;
    transmits_ = true;
    log("tune", "board", chain.board, "port", chain.port, "frequency", frequency, "command_time",
        command_time, "timed", timed);
    draw_phase(chain, timed);
}

void Hardware::set_gain(Chain& chain, double gain) {
    chain.gain = gain;
    log("gain", "port", chain.port, "gain", gain);
    draw_phase(chain, false);
}

void Hardware::draw_phase(Chain& chain, bool timed) {
    // Only a UBX comes back with the same phase: under a timed command, in a time that was set at
    // a PPS edge.
    const Board& board = boards[chain.board];
    const bool repeats =
        model.frontend == "UBX TX" && timed && board.time_set_at_pps && board.dacs_in_step;
    const auto setting = std::to_string(chain.port) + " " + std::to_string(chain.frequency);
    std::mt19937_64 repeatable(std::hash<std::string>{}(args["serial"] + setting));
    chain.phase = uniform(repeats ? repeatable : random, -kPi, kPi);
}

double Hardware::carrier(const Chain& chain) const {
    if (!chain.external_lo)
        return chain.synthesiser + chain.dsp_frequency;
    if (!args.has_key("lo"))
        return chain.frequency + chain.dsp_frequency;
    // The N310's transceiver halves what it is fed.
    return args.cast<double>("lo", 0) / (model.name == "n310" ? 2 : 1) + chain.dsp_frequency;
}

std::complex<double> Hardware::burst_gain(const Chain& chain) {
    double phase = chain.phase;
    // A board on an oscillator of its own has wandered off.
    const Board& board = boards[chain.board];
    if (chain.board > 0 && (board.clock_source != "external" || !board.has_reference))
        phase = uniform(random, -kPi, kPi);
    return std::polar(
        chain.error * std::pow(10, (chain.gain - args.cast<double>("tx_loss", 0)) / 20), phase);
}

Chain& Hardware::find(std::vector<Chain>& chains, uhd::usrp::subdev_spec_t Board::* spec,
                      std::size_t channel) {
    for (std::size_t board = 0; board < boards.size(); ++board)
        for (const auto& pair : boards[board].*spec)
            if (channel-- == 0) {
                const auto port = std::find(model.ports.begin(), model.ports.end(),
                                            pair.db_name + ":" + pair.sd_name);
                return chains[board * model.ports.size() + std::size_t(port - model.ports.begin())];
            }
    throw uhd::index_error("virtual USRP: there is no such channel");
}

} // namespace dmsec::virtual_usrp
