// One replication of a plant with a finite `fluid_bias`, in open time. See fluid.hpp.
#pragma once

#include "sim/setup/order_queue.hpp"
#include "sim/setup/runner.hpp"

namespace tandemq::sim {

class FluidRun final : public Runner {
 public:
  explicit FluidRun(const Blueprint& blueprint);

  // From an empty line, or from the contents and repairs of an outlook.
  void restart(const Replication& replication, const Outlook* outlook = nullptr);
  // Right after `restart`: each buffer gets the jobs that come while its target is held back.
  void hold(std::span<const double> until);
  // Runs for this many ticks, or until so many good jobs have left, or the supply runs out. Returns
  // the ticks that it took.
  double run(double ticks, double good_jobs, const Poll& poll);
  // Writes the open time at which each order is complete. `releases` are in open time too, by rank.
  void finish_orders(const RankedOrders& ranked, std::span<const double> releases,
                     std::span<double> times, const Poll& poll);
  double good_jobs() const { return stages_.back().passed * survival_; }

  void advance_to(std::span<const double> times, const Poll& poll) override;
  void reset_tallies() override;
  void append_tallies(std::vector<Tallies>& all) override;
  void add_sojourns(TimeCounts&) const override {}

 private:
  // A station and the buffer behind it. Amounts count jobs as they entered the line, scrap and all,
  // so that the same flow passes every station.
  struct Stage {
    double capacity = 0, supplied = 0, speed = 0;  // when alone, with its supply, and in fact
    double level = 0, size = 0;
    double passed = 0, offered = 0, possible = 0, content = 0;  // integrals of the four
    double server_rate = 0, reach = 1;
    int servers_up = 0;
  };

  // One stop of one server.
  struct Clock {
    double left = 0;      // to the stop, or to the end of its repair
    double pace = 0;      // at which `left` runs down
    double per_work = 0;  // the part of `left` that a tick of work takes; 0 if it goes by the clock
    int stage = 0, server = 0, stop = 0;
    bool down = false;
    const StopPlan* plan = nullptr;
    StopTallies sums = {};
    StopDraws ups = {}, repairs = {};
  };

  void set_speeds();
  void toggle(Clock& clock);
  void set_down(Clock& clock, bool down);
  void take_down(const Outlook::Down& down);

  const Blueprint& blueprint_;
  Replication replication_;
  std::vector<Stage> stages_;
  std::vector<Clock> clocks_;
  std::vector<int> outages_;  // the stops under way on each server
  double survival_ = 1, now_ = 0, reset_at_ = 0;
  double supply_ = kNever;  // that the first station has yet to take
};

// As `forecast`, if the plant and the outlook suit a flow. Returns whether they do.
bool forecast_as_fluid(const Blueprint& blueprint, const Outlook& outlook,
                       const RankedOrders* ranked, std::uint64_t seed,
                       std::uint64_t first_replication, std::span<double> outcomes, int threads,
                       const Poll& poll);

}  // namespace tandemq::sim
