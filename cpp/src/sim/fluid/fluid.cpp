#include "sim/fluid/fluid.hpp"

#include <algorithm>
#include <climits>
#include <numeric>

#include "model/conveyors.hpp"
#include "model/features.hpp"
#include "model/traffic.hpp"

namespace tandemq::sim {
namespace {

using namespace feature;

constexpr Features kOfPlainFlows =
    kServers | kScrap | kBreakdowns | kClockStops | kCycleStops | kSeveralStops | kCalendar;
constexpr Features kOfLots = kBatch | kPack | kYields | kQuantity;
constexpr Features kOfFlows = kOfPlainFlows | kOfLots | kTransit | kLevels | kRestart | kCatchUp;

// A halt that fewer lots than this bring to its end is a matter of single jobs.
constexpr double kFewestLotsInHalt = 4;
// While the bias is above the first of these, stations that bring the second work in lots, if those
// have so many pieces.
constexpr double kBearableBias = 1.3e-3, kBiasOfStation = 2e-4, kFewestPieces = 4;

class FlowBuilder {
 public:
  FlowBuilder(const Plant& plant, Flow& flow) : plant_(plant), flow_(flow) {}

  void build(Features features) {
    add_stations();
    flow_.is_plain = !(features & ~kOfPlainFlows);
    for (int k = 0; !flow_.is_plain && k < std::ssize(plant_.arcs); ++k) {
      worth_.push_back(worth(k));
      runs_in_bursts_ |= slack(k, top_rate_) < 0;
    }
    if (features & kOfLots) choose_lots();
    for (int k = 0; k < std::ssize(plant_.arcs); ++k) set_thresholds(k);
    flow_.bias = flow_.is_plain ? plain_bias() : bias();
    flow_.waits_for_more = features & (kOfLots | kLevels);
    count_changes();
  }

 private:
  struct StopRate {
    double count, holds_up;  // for an amount of 1, and the amount that would pass meanwhile
  };

  void add_stations() {
    const Traffic traffic(plant_);
    flow_.survival = traffic.survival;
    for (std::size_t i = 0; i < plant_.nodes.size(); ++i) {
      const Node& node = plant_.nodes[i];
      const double reach = traffic.visits[i], lot = node.batch / reach;
      const double rate = lot / node.service[0].mean;
      flow_.stations.push_back({reach, lot, rate, rate * node.servers * node.catch_up});
      flow_.rate = std::min(flow_.rate, rate * node.servers);
      flow_.piece = std::min(flow_.piece, lot);
      top_rate_ = std::min(top_rate_, flow_.stations.back().fastest);
    }
    for (int i = 0; i < std::ssize(plant_.nodes); ++i) {
      if (plant_.nodes[i].servers * flow_.stations[i].server_rate > top_rate_ * 1.001) continue;
      first_slow_ = std::min(first_slow_, i), last_slow_ = i;
    }
    for (const Arc& arc : plant_.arcs) {
      flow_.links.push_back({traffic.visits[arc.to] * plant_.nodes[arc.to].pack * arc.quantity});
    }
    for (std::size_t i = 0; i < plant_.nodes.size(); ++i) {
      const Node& node = plant_.nodes[i];
      const Flow::Station& own = flow_.stations[i];
      for (const Stop& stop : node.stops) {
        const double counted = stop.basis == Basis::kCycles  ? 1 / own.lot
                               : stop.basis == Basis::kClock ? node.servers / flow_.rate
                                                             : 1 / own.server_rate;
        stops_.push_back({counted / stop.every.mean, stop.lasts.mean * flow_.rate});
        flow_.stops += stops_.back().count * flow_.piece;
      }
    }
    double whole = flow_.survival;
    for (const Node& node : plant_.nodes) whole /= 1 - node.scrap;
    flow_.pieces = 1 / (whole * flow_.piece);
  }

  double amount(int k, double jobs) const { return jobs / flow_.links[k].jobs; }
  double places(int k) const { return amount(k, double(plant_.arcs[k].places)); }
  double moving(int k) const { return flow_.rate * plant_.arcs[k].transit; }
  double during_restart(int i) const { return flow_.rate * plant_.nodes[i].restart; }
  // What a station has in hand that the flow does not follow.
  double blur(int i) const { return flow_.stations[i].in_lots ? 0 : flow_.stations[i].lot; }

  // The amounts by which the content swings in the stop-and-go of the link's source and target.
  double source_swing(int k) const {
    const Arc& arc = plant_.arcs[k];
    if (!halts_source(plant_, arc)) return 0;
    return std::max(places(k) - amount(k, double(arc.resume_level)), 0.0) + during_restart(k);
  }
  double target_swing(int k) const {
    const Arc& arc = plant_.arcs[k];
    return halts_target(plant_, arc) ? amount(k, double(arc.start_level)) + during_restart(k + 1)
                                     : 0;
  }

  // The room that is left to take up a stop at the worst point of that.
  double reserve(int k) const {
    return places(k) - moving(k) - std::max(source_swing(k), target_swing(k));
  }

  // The relative gain from more room in this link. Each stop that uses up the present room gains
  // all of it, and a stop runs through a third of the line on average.
  double worth(int k) const {
    const double room = std::max(reserve(k), 0.0);
    double through = 0;
    for (const auto& [count, holds_up] : stops_) {
      through += count / (1 + room * room / (holds_up * holds_up));
    }
    return through / std::min(double(plant_.arcs.size()), 6.0);
  }

  // Two equally fast stations with b places between them lose the mean of their SCVs over b + 1 to
  // chance, which a flow does not have; a long row of them loses about twice that. Scrap and
  // parallel servers make the flow into a buffer uneven too.
  double spread(int k) const {
    const Node &from = plant_.nodes[k], &to = plant_.nodes[k + 1];
    return (from.service[0].scv + from.scrap) * blur(k) + to.service[0].scv * blur(k + 1);
  }
  double side_by_side(int k) const {
    return (plant_.nodes[k].servers - 1) * blur(k) +
           (plant_.nodes[k + 1].servers - 1) * blur(k + 1);
  }

  // Whole jobs on the servers add up to a place per server to each buffer, and half of that on
  // average. A place is worth at most one job to each stop that runs through it.
  double plain_bias() const {
    double uneven = 0, servers = 1;
    for (int k = 0; k < std::ssize(plant_.arcs); ++k) {
      const double room = places(k) + blur(k + 1);
      uneven = std::max(uneven, spread(k) / room + std::pow(side_by_side(k) / room, 2));
      servers =
          std::max({servers, 1.0 * plant_.nodes[k].servers, 1.0 * plant_.nodes[k + 1].servers});
    }
    return uneven + servers * std::max(1.0, double(plant_.nodes.size()) / 6) * flow_.stops;
  }

  struct Doubt {
    double at_stops = 0;  // these add up along the line
    double steady = 0;    // and of these the largest counts
  };

  Doubt doubt(int k) const {
    const Arc& arc = plant_.arcs[k];
    const Flow::Station &source = flow_.stations[k], &target = flow_.stations[k + 1];
    const double lot = std::max(blur(k), blur(k + 1)), room = places(k) - moving(k);
    if (!keeps_lots(k)) return {INFINITY};
    if (lot == 0) return {};
    // Half a job is in doubt. Of a larger lot the thresholds allow for the mean, which leaves
    // little.
    const double in_hand = lot + side_by_side(k);
    const double unsure = std::min(in_hand / 2, flow_.piece + in_hand / 6);
    Doubt found{worth_[k] * unsure};
    // Where the speeds differ, chance acts as if some places were missing, and else as above.
    const double first = plant_.nodes[k].servers * source.server_rate;
    const double gap = std::abs(first / (plant_.nodes[k + 1].servers * target.server_rate) - 1);
    const double free = std::max(room, 0.0) + lot;
    found.steady = std::pow(side_by_side(k) / free, 2);
    if (gap * free > 4 * spread(k) && gap * free * worth_[k] < 1) {
      found.at_stops += std::min(worth_[k] / gap, 1 / free) * spread(k);
    } else {
      found.steady += spread(k) / free;
    }
    // A link that is too small to gather lots, or for the jobs on their way, costs in every cycle.
    const bool is_uneven = arc.transit > 0 || std::max(source.lot, target.lot) > 1.5 * flow_.piece;
    if (is_uneven && room < 2 * (blur(k) + blur(k + 1)))
      found.steady += 2 * lot / (places(k) + lot);
    for (const auto& [i, swing] : {std::pair(k, source_swing(k)), {k + 1, target_swing(k)}}) {
      if (swing > 0 && swing < kFewestLotsInHalt * blur(i)) return {INFINITY};
    }
    // So does one that runs full and empty by turns, which passes about all that it holds each
    // time. A single machine that serves a target in lots keeps whole jobs through that.
    if (is_tight(k)) {
      double blurred = target.in_lots ? side_by_side(k) + lot / 8 : in_hand;
      if (target.in_lots && held_job_ends_lot(k)) blurred = target.lot;
      found.steady += blurred / std::max(places(k) - target.lot, target.lot);
    }
    // A target that must catch up to keep the pace changes its speed twice in its source's cycle.
    if (source_swing(k) > 0 && must_catch_up(k + 1)) {
      found.steady += (plant_.nodes[k + 1].catch_up - 1) * in_hand * halts(k, source_swing(k));
    }
    return found;
  }

  // A blocked job waits for its place before it travels, where the flow sends it off at once.
  bool held_job_ends_lot(int k) const {
    const Arc& arc = plant_.arcs[k];
    const double needed = needed_from(plant_, arc);
    const double beyond = plant_.nodes[k + 1].servers +
                          plant_.nodes[k].servers * flow_.stations[k].lot * flow_.links[k].jobs;
    return arc.transit > 0 && std::fmod(double(arc.places), needed) + beyond > needed - 0.5;
  }

  bool must_catch_up(int i) const {
    return plant_.nodes[i].servers * flow_.stations[i].server_rate < top_rate_ * (1 - 1e-9);
  }

  // The room that its levels leave while so much passes. Below 0 it costs output without any stop.
  double slack(int k, double rate) const {
    const Arc& arc = plant_.arcs[k];
    const double lot = flow_.stations[k + 1].lot, lead = rate - flow_.rate;
    double swing = arc.transit > 0 ? lot : -INFINITY;
    if (source_swing(k) > 0 && (runs_in_bursts_ || k < last_slow_)) {
      swing = source_swing(k) + lead * plant_.nodes[k].restart + lot;
    }
    if (target_swing(k) > 0 && (runs_in_bursts_ || k >= first_slow_)) {
      swing = std::max(swing, target_swing(k) + lead * plant_.nodes[k + 1].restart);
    }
    if (must_catch_up(k + 1) && arc.catch_up_level <= arc.places) {
      swing = std::max(swing, amount(k, double(arc.catch_up_level)));
    }
    return places(k) - rate * arc.transit - swing;
  }

  // One link without slack makes the whole line run in bursts, at each machine's own speed.
  bool is_tight(int k) const {
    const double burst = std::min(flow_.stations[k].fastest, flow_.stations[k + 1].fastest);
    return slack(k, runs_in_bursts_ ? burst : top_rate_) < std::max(blur(k), blur(k + 1));
  }

  // Of a station that goes and stops between its levels, for an amount of 1. A cycle lasts until it
  // has made up its swing.
  double halts(int i, double swing) const {
    return (1 - flow_.rate / flow_.stations[i].fastest) / swing;
  }

  // Lots stay whole, and neither wait for a server as their place nor overtake on a conveyor.
  bool keeps_lots(int k) const {
    const Arc& arc = plant_.arcs[k];
    const Flow::Station& source = flow_.stations[k];
    if (!source.in_lots && !flow_.stations[k + 1].in_lots) return true;
    if (source.in_lots && plant_.nodes[k].scrap > 0) return false;
    if (arc.transit == 0 && !halts_source(plant_, arc)) return true;
    if (double(arc.places) < needed_from(plant_, arc)) return false;
    if (!source.in_lots) return true;
    const double under_way = source.fastest * arc.transit, job = amount(k, 1);
    const double bunch = source.lot > 1.5 * job ? source.lot * plant_.nodes[k].servers : under_way;
    return places(k) >= under_way + bunch;
  }

  double bias() const {
    Doubt all;
    for (int k = 0; k < std::ssize(plant_.arcs); ++k) {
      const Doubt own = doubt(k);
      all = {all.at_stops + own.at_stops, std::max(all.steady, own.steady)};
    }
    return all.at_stops + all.steady;
  }

  // The largest lots come first, since they put their neighbours in doubt too.
  void choose_lots() {
    std::vector<int> order(plant_.nodes.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](int i) { return -flow_.stations[i].lot; });
    for (const int i : order) {
      if (flow_.stations[i].lot < kFewestPieces * flow_.piece || bias() < kBearableBias) return;
      choose_lots(i);
    }
  }

  void choose_lots(int i) {
    const auto around = [&] {
      double sum = 0;
      for (int k = std::max(i - 1, 0); k <= i && k < std::ssize(plant_.arcs); ++k) {
        const Doubt own = doubt(k);
        sum += own.at_stops + own.steady;
      }
      return sum;
    };
    Flow::Station& own = flow_.stations[i];
    if (around() < kBiasOfStation) return;
    own.in_lots = true;
    for (int k = std::max(i - 1, 0); k <= i && k < std::ssize(plant_.arcs); ++k) {
      own.in_lots = own.in_lots && keeps_lots(k);
    }
  }

  // Between two flows, the amount from the one's progress to the other's is at least the larger lot
  // and at most the places and the smaller lot. The flow's content counts from that least amount.
  // Beside a station that works in lots it is that amount itself.
  void set_thresholds(int k) {
    constexpr double kHair = 1e-6;  // of a lot, so that rounding leaves none short
    const Arc& arc = plant_.arcs[k];
    Flow::Link& link = flow_.links[k];
    const Flow::Station &source = flow_.stations[k], &target = flow_.stations[k + 1];
    const bool flows = !source.in_lots && !target.in_lots;
    const double least = flows ? std::max(source.lot, target.lot) : 0;
    const double hair = kHair * amount(k, 1), half = std::min(source.lot, target.lot) / 2;
    link.size = std::max(places(k) + blur(k) + blur(k + 1) - 2 * least, 0.0);
    link.unseen = least - (blur(k) + blur(k + 1)) / 2;
    if (arc.transit > 0) link.seat = amount(k, 1);
    if (source.in_lots) link.size += hair;
    if (target.in_lots) link.needed = target.lot - hair;
    if (halts_target(plant_, arc)) {
      const double level = amount(k, double(arc.start_level)) - least - hair;
      link.start = target.in_lots ? std::max(level, link.needed)
                                  : std::max(std::min(level, link.size - half), half);
    }
    if (halts_source(plant_, arc)) {
      const double level = amount(k, double(arc.resume_level)) + hair;
      link.resume = level + (blur(k + 1) + std::min(blur(k + 1), amount(k, 1))) / 2 - least;
      link.resume = std::min(link.resume, link.size - (source.in_lots ? 0 : half));
      link.resume = std::max({link.resume, link.needed, link.start < INFINITY ? link.start : 0});
    }
    if (plant_.nodes[k + 1].catch_up > 1 && arc.catch_up_level <= arc.places + 1) {
      const double level = amount(k, double(arc.catch_up_level)) - least - hair;
      link.catch_up = target.in_lots ? level : std::min(level, link.size - half);
    }
  }

  // A stop and a halt each change their station twice, and so the far end of its conveyor too. A
  // stop then runs some buffers full or empty.
  void count_changes() {
    constexpr double kPerStop = 4, kPerHalt = 5, kPerLot = 3;
    double per_stop = kPerStop, others = 0;
    for (int k = 0; k < std::ssize(plant_.arcs); ++k) {
      const double near = 1 / std::max(double(plant_.arcs.size()) / 6, 1.0);
      per_stop += near * (0.5 + (plant_.arcs[k].transit > 0));
      for (const auto& [i, swing] : {std::pair(k, source_swing(k)), {k + 1, target_swing(k)}}) {
        if (swing > 0) per_stop += near, others += kPerHalt * halts(i, swing) / 2;
      }
    }
    for (std::size_t i = 0; i < plant_.nodes.size(); ++i) {
      const Flow::Station& station = flow_.stations[i];
      if (station.in_lots) others += kPerLot / station.lot;
      flow_.lag += plant_.nodes[i].servers * blur(int(i));
    }
    flow_.changes = per_stop * flow_.stops + others * flow_.piece;
  }

  const Plant& plant_;
  Flow& flow_;
  double top_rate_ = INFINITY;  // of the line, if all that can catch up do
  // Of the stations that may set the pace. Links before them run full, and those behind them empty.
  int first_slow_ = INT_MAX, last_slow_ = 0;
  bool runs_in_bursts_ = false;
  std::vector<StopRate> stops_;
  std::vector<double> worth_;  // of each link
};

}  // namespace

Flow::Flow(const Plant& plant) {
  const Features features = features_of(plant);
  if (features & ~kOfFlows) return;
  FlowBuilder(plant, *this).build(features);
  const auto own_calendar = [&](const Node& node) {
    return node.calendar != plant.nodes[0].calendar;
  };
  const bool stops_or_halts = (features & kBreakdowns) || ((features & kLevels) && changes > 0);
  if (!stops_or_halts || std::ranges::any_of(plant.nodes, own_calendar) ||
      std::ranges::count(plant.arcs, kUnlimited, &Arc::places) > 0) {
    bias = INFINITY;
  }
  // Without stops single jobs soon give a sharp answer, unless the cycles of stop-and-go are long.
  // In short ones a job more or less shows in the halts, though not in the throughput.
  constexpr double kFewChanges = 0.01, kSlightBias = 1e-4, kTooCoarse = 3e-3;
  if (!(features & kBreakdowns) && (changes > kFewChanges || bias > kSlightBias)) {
    bias = std::max(bias, kTooCoarse);
  }
}

}  // namespace tandemq::sim
