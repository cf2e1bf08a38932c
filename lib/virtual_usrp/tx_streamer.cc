// SPDX-License-Identifier: GPL-3.0-or-later
// Like the FPGA, this looks at the timestamp when a burst starts, and after an underflow. It
// doesn't within a burst, so a lost packet leaves its channel early until the burst ends.
#include "front_end.h"
#include "streamers.h"

#include <algorithm>
#include <thread>

namespace dmsec::virtual_usrp {
namespace {

constexpr double kBuffer = 0.03; // seconds that the device takes ahead of time
constexpr std::size_t kMostEvents = 1000;

using Event = uhd::async_metadata_t;

// One channel's part in a burst.
struct Lane {
    Chain* chain;
    std::complex<double> gain{};
    double start = 0;     // the air's time of its first sample
    double slip = 0;      // samples by which a fault has moved it
    bool late = false;    // its packets are being dropped
    std::size_t sent = 0; // samples that left the antenna
    std::size_t clipped = 0;
    CicDroop droop{};
};

class TxStreamer : public uhd::tx_streamer {
public:
    TxStreamer(std::shared_ptr<Hardware> hardware, const std::vector<std::size_t>& channels)
        : hardware_(std::move(hardware)), air_(*hardware_->air), front_end_(hardware_->args) {
        for (const std::size_t channel : channels)
            lanes_.push_back({&hardware_->tx_channel(channel)});
    }

    ~TxStreamer() override {
        const Lock lock(air_.mutex);
        air_.clock.release(this);
    }

    std::size_t get_num_channels() const override { return lanes_.size(); }
    std::size_t get_max_num_samps() const override { return kPacket; }
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&, std::size_t) {}
    uhd::device_addr_t get_stream_info(std::size_t) const { return {}; }

    std::size_t send(const buffs_type& buffers, const std::size_t count,
                     const uhd::tx_metadata_t& metadata, const double timeout) override {
        Lock lock(air_.mutex);
        if (!in_burst_ && (count > 0 || metadata.start_of_burst))
            begin_burst(metadata);
        std::size_t done = 0;
        while (done < count && air_.clock.wait_until(lock, due() - kBuffer, timeout)) {
            const std::size_t length = std::min(kPacket, count - done);
            inject_faults(length);
            for (std::size_t lane = 0; lane < lanes_.size(); ++lane)
                radiate(lane, static_cast<const Sample*>(buffers[lane]) + done, length);
            spoiled_ += is_spoiled() ? length : 0;
            taken_ += length;
            done += length;
            air_.clock.hold(this, due());
        }
        if (in_burst_ && metadata.end_of_burst && done == count)
            end_burst();
        return done;
    }

    bool recv_async_msg(Event& event, double timeout) override {
        const auto deadline =
            std::chrono::steady_clock::now() + std::chrono::duration<double>(timeout);
        do {
            if (take_event(event))
                return true;
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
        } while (std::chrono::steady_clock::now() < deadline);
        return false;
    }

private:
    double rate() const { return lanes_.front().chain->rate; }

    std::complex<double> gain_of(const Lane& lane) const {
        return lane.gain * phasor((air_.drift() + lane.chain->drifted) * lane.chain->drift / 360);
    }

    // The air's time at which the first channel runs out of samples.
    double horizon() const {
        const auto earlier = [](const Lane& a, const Lane& b) { return a.start < b.start; };
        return std::min_element(lanes_.begin(), lanes_.end(), earlier)->start +
               double(taken_) / rate();
    }

    // The air's time by which the next samples are needed, so that an early chain is heard too.
    double due() const {
        double skew = 0;
        for (const Lane& lane : lanes_)
            skew = std::min(skew, lane.chain->skew);
        return horizon() + skew / rate();
    }

    // Whether something radiates, but not all of the array in step.
    bool is_spoiled() const {
        const Lane& first = lanes_.front();
        return std::any_of(lanes_.begin(), lanes_.end(), [&](const Lane& lane) {
            const double apart = (lane.start - first.start) * rate() + lane.slip - first.slip;
            return lane.late != first.late || (!lane.late && std::abs(apart) > 0.01);
        });
    }

    void begin_burst(const uhd::tx_metadata_t& metadata) {
        in_burst_ = true;
        timed_ = metadata.has_time_spec;
        taken_ = spoiled_ = 0;
        const bool made_late = air_.strikes("late", 1);
        for (Lane& lane : lanes_) {
            const Chain& chain = *lane.chain;
            const double board_time = hardware_->time(chain.board);
            // Without a timestamp each channel starts when its first packet happens to arrive.
            const double arrival = std::uniform_real_distribution(0.0, 1e-4)(hardware_->random);
            const double start = timed_ ? metadata.time_spec.get_real_secs() : board_time + arrival;
            lane = {lane.chain, hardware_->burst_gain(chain),
                    start - hardware_->boards[chain.board].time_offset};
            lane.late = start < board_time || made_late;
            hardware_->log("start", "port", chain.port, "time", start, "timed", timed_, "gain",
                           std::abs(lane.gain), "phase", std::arg(gain_of(lane)), "drift",
                           chain.drift, "skew", chain.skew, "carrier", hardware_->carrier(chain));
        }
        air_.clock.hold(this, due());
    }

    void end_burst() {
        in_burst_ = false;
        air_.clock.release(this);
        for (std::size_t index = 0; index < lanes_.size(); ++index) {
            const Lane& lane = lanes_[index];
            hardware_->log("end", "port", lane.chain->port, "sent", lane.sent, "spoiled", spoiled_,
                           "clipped", lane.clipped);
            if (!lane.late)
                post(index, Event::EVENT_CODE_BURST_ACK);
        }
    }

    void inject_faults(std::size_t length) {
        const std::size_t victim = air_.fault_channel() % lanes_.size();
        const bool starved = air_.clock.now() > horizon() + 1e-9;
        const bool struck = air_.strikes("underflow", length);
        for (std::size_t index = 0; index < lanes_.size(); ++index) {
            Lane& lane = lanes_[index];
            if (lane.late || !(starved || (struck && index == victim)))
                continue;
            if (taken_ > 0)
                post(index, Event::EVENT_CODE_UNDERFLOW);
            lane.late = timed_;
            lane.slip += double(kPacket + index);
        }
        if (air_.strikes("sequence", length)) {
            post(victim, Event::EVENT_CODE_SEQ_ERROR_IN_BURST);
            lanes_[victim].slip -= kPacket;
        }
        if (air_.strikes("ref_loss", length))
            hardware_->boards[lanes_[victim].chain->board].has_reference = false;
    }

    void radiate(std::size_t index, const Sample* samples, std::size_t length) {
        Lane& lane = lanes_[index];
        const Chain& chain = *lane.chain;
        if (lane.late) {
            post(index, Event::EVENT_CODE_TIME_ERROR);
            return;
        }
        std::vector<Sample> sent(length);
        for (std::size_t i = 0; i < length; ++i) {
            sent[i] = {std::clamp(samples[i].real(), -1.0f, 1.0f),
                       std::clamp(samples[i].imag(), -1.0f, 1.0f)};
            lane.clipped += sent[i] != samples[i];
        }
        if (hardware_->lacks_half_band(chain))
            for (Sample& sample : sent)
                sample = lane.droop.next(sample);
        const double time = lane.start + (double(taken_) + lane.slip + chain.skew) / rate();
        front_end_.apply(sent, chain, time);
        const Sample gain(gain_of(lane));
        for (Sample& sample : sent)
            sample *= gain;
        lane.chain->drifted += air_.drift_rate() * double(length) / rate();
        air_.radiate({index, lanes_.size(), chain.port}, sent, time, rate(),
                     hardware_->carrier(chain));
        if (hardware_->crosstalk) {
            const Path leak{front_end_.crosstalk(chain) / std::sqrt(double(lanes_.size())), 0};
            hardware_->crosstalk->add(sent, {leak}, time, rate(), hardware_->carrier(chain));
        }
        lane.sent += length;
    }

    // The host hears of an event once the air's clock has reached it.
    void post(std::size_t lane, Event::event_code_t code) {
        Event event{};
        event.channel = lane;
        event.event_code = code;
        event.has_time_spec = true;
        event.time_spec = horizon() + hardware_->boards[lanes_[lane].chain->board].time_offset;
        if (events_.size() < kMostEvents)
            events_.emplace(horizon(), event);
    }

    bool take_event(Event& event) {
        const Lock lock(air_.mutex);
        if (events_.empty() || air_.clock.now() < events_.begin()->first)
            return false;
        event = events_.extract(events_.begin()).mapped();
        return true;
    }

    const std::shared_ptr<Hardware> hardware_;
    Air& air_;
    const TxFrontEnd front_end_;
    std::vector<Lane> lanes_;
    std::multimap<double, Event> events_;
    bool in_burst_ = false;
    bool timed_ = false;
    std::size_t taken_ = 0;   // samples of this burst, for each channel
    std::size_t spoiled_ = 0; // those of them that left with the array out of step
};

} // namespace

uhd::tx_streamer::sptr make_tx_streamer(std::shared_ptr<Hardware> hardware,
                                        const std::vector<std::size_t>& channels) {
    return std::make_shared<TxStreamer>(std::move(hardware), channels);
}

} // namespace dmsec::virtual_usrp
