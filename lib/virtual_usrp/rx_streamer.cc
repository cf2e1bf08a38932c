// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"
#include "streamers.h"

#include <algorithm>
#include <optional>
#include <uhd/exception.hpp>
#include <utility>

namespace dmsec::virtual_usrp {
namespace {

constexpr double kBuffer = 0.1; // seconds that the device holds for the host

class RxStreamer : public uhd::rx_streamer {
public:
    RxStreamer(std::shared_ptr<Hardware> hardware, const std::vector<std::size_t>& channels)
        : hardware_(std::move(hardware)), air_(*hardware_->air),
          chain_(hardware_->rx_channel(channels.front())), site_(Air::site_name(hardware_->args)),
          reference_(1 + 1e-6 * hardware_->args.cast<double>("ppm", 0)) {
        for (const std::size_t channel : channels)
            lanes_.push_back({&hardware_->rx_channel(channel), RxFrontEnd(hardware_->args)});
        if (hardware_->args.has_key("replay"))
            replay_.open(hardware_->args["replay"], std::ios::binary);
    }

    ~RxStreamer() override {
        const Lock lock(air_.mutex);
        air_.clock.release(this);
    }

    std::size_t get_num_channels() const override { return lanes_.size(); }
    std::size_t get_max_num_samps() const override { return kPacket; }
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, std::size_t) {}
    uhd::device_addr_t get_stream_info(std::size_t) const { return {}; }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override {
        using Command = uhd::stream_cmd_t;
        const Lock lock(air_.mutex);
        const double now = air_.clock.now();
        if (left_ > 0 && position_ > 0 &&
            command.stream_mode == Command::STREAM_MODE_STOP_CONTINUOUS)
            in_flight_ = InFlight{time_of(position_) + time_offset()};
        start_ = command.stream_now ? now : command.time_spec.get_real_secs() - time_offset();
        position_ = 0;
        left_ = command.stream_mode == Command::STREAM_MODE_START_CONTINUOUS  ? SIZE_MAX
                : command.stream_mode == Command::STREAM_MODE_STOP_CONTINUOUS ? 0
                                                                              : command.num_samps;
        late_ = left_ > 0 && start_ < now;
        update_hold();
    }

    std::size_t recv(const buffs_type& buffers, const std::size_t room,
                     uhd::rx_metadata_t& metadata, const double timeout, const bool) override {
        Lock lock(air_.mutex);
        metadata.reset();
        if (in_flight_ && std::exchange(in_flight_->has_arrived, true))
            return take_in_flight(buffers, room, metadata);
        const std::size_t count = std::min({room, left_, kPacket});
        metadata.error_code = check(lock, count, timeout);
        if (metadata.error_code == uhd::rx_metadata_t::ERROR_CODE_NONE) {
            metadata.has_time_spec = true;
            metadata.time_spec = time_of(position_) + time_offset();
            for (std::size_t lane = 0; lane < lanes_.size(); ++lane)
                fill(lane, static_cast<Sample*>(buffers[lane]), count);
            position_ += count;
            left_ -= count;
        }
        update_hold();
        return metadata.error_code == uhd::rx_metadata_t::ERROR_CODE_NONE ? count : 0;
    }

private:
    struct Lane {
        const Chain* chain;
        RxFrontEnd front_end;
    };

    // A packet that was on its way at a stop. The first look after the stop is too early for it.
    struct InFlight {
        double time;
        bool has_arrived = false;
    };

    std::size_t take_in_flight(const buffs_type& buffers, std::size_t room,
                               uhd::rx_metadata_t& metadata) {
        const std::size_t count = std::min(room, kPacket);
        for (std::size_t lane = 0; lane < lanes_.size(); ++lane)
            std::fill_n(static_cast<Sample*>(buffers[lane]), count, Sample{});
        metadata.has_time_spec = true;
        metadata.time_spec = in_flight_->time;
        in_flight_.reset();
        hardware_->log("old_packet", "in_new_stream", left_ > 0);
        return count;
    }

    double time_offset() const { return hardware_->boards[chain_.board].time_offset; }
    double time_of(std::size_t sample) const {
        return start_ + double(sample) / (chain_.rate * reference_);
    }
    // The interpolators look ahead, so a sample is ready a little after its time.
    double ready_at(std::size_t count) const {
        const double air_rate = air_.wavefield(site_).rate();
        const double slower = air_rate > 0 ? std::min(air_rate, chain_.rate) : chain_.rate;
        return time_of(position_ + count) + 4 * Wavefield::kReach / slower;
    }
    double full_at() const { return ready_at(kPacket) + kBuffer; }

    void update_hold() {
        if (left_ > 0)
            air_.clock.hold(this, held_at_ = full_at());
        else
            air_.clock.release(this);
    }

    uhd::rx_metadata_t::error_code_t check(Lock& lock, std::size_t count, double timeout) {
        if (late_) {
            late_ = false;
            left_ = 0;
            return uhd::rx_metadata_t::ERROR_CODE_LATE_COMMAND;
        }
        if (!air_.clock.wait_until(lock, count > 0 ? ready_at(count) : INFINITY, timeout)) {
            if (count > 0 && position_ == 0 && timeout > 0)
                hardware_->log("gave_up_waiting");
            return uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
        }
        if (air_.strikes("stall", count)) {
            left_ = 0;
            return uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
        }
        const bool overrun = air_.clock.now() > std::max(full_at(), held_at_) + 1e-9;
        if (!overrun && !air_.strikes("overflow", count))
            return uhd::rx_metadata_t::ERROR_CODE_NONE;
        const std::size_t lost = overrun ? std::size_t(kBuffer * chain_.rate) : kPacket;
        position_ += lost;
        replay_.ignore(std::streamsize(lost * sizeof(Sample)));
        return uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
    }

    void fill(std::size_t lane, Sample* out, std::size_t count) {
        const Chain& chain = *lanes_[lane].chain;
        std::fill_n(out, count, Sample{});
        if (lane == 0)
            replay_.read(reinterpret_cast<char*>(out), std::streamsize(count * sizeof(Sample)));
        const double frequency = (chain.frequency - chain.dsp_frequency) * reference_;
        const double time = time_of(position_), rate = chain.rate * reference_;
        air_.wavefield(site_).sample(out, count, time, rate, frequency);
        if (hardware_->crosstalk)
            hardware_->crosstalk->sample(out, count, time, rate, frequency);
        lanes_[lane].front_end.apply(out, count, chain, time, air_.noise(chain.rate), *hardware_);
    }

    const std::shared_ptr<Hardware> hardware_;
    Air& air_;
    const Chain& chain_; // the first, whose rate and time all lanes follow
    std::vector<Lane> lanes_;
    const std::string site_;
    const double reference_; // its oscillator's frequency over the true one
    std::ifstream replay_;
    double start_ = 0;
    double held_at_ = 0;
    std::size_t position_ = 0;
    std::size_t left_ = 0;
    bool late_ = false;
    std::optional<InFlight> in_flight_;
};

} // namespace

uhd::rx_streamer::sptr make_rx_streamer(std::shared_ptr<Hardware> hardware,
                                        const std::vector<std::size_t>& channels) {
    return std::make_shared<RxStreamer>(std::move(hardware), channels);
}

} // namespace dmsec::virtual_usrp
