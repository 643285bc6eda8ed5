#include "statistics/rare_events.hpp"

#include "model/times.hpp"
#include "model/wording.hpp"
#include "statistics/moments.hpp"
#include "statistics/plant_scales.hpp"

namespace tandemq::statistics {
namespace {

// A sum of this many events is close enough to normal for a 95% interval. A queue of arrivals waits
// by the square of an event's length, which is far more skewed, and needs three times as many.
constexpr double kEnoughEvents = 100, kEnoughOfATail = 10, kForAQueue = 3;
// The waiting below comes from a picture of the plant as a flow, which can be this much too low.
constexpr double kSafety = 1.25;

// What a pause of one station does to the plant.
struct Pause {
  double job_rate, wip;
  double room;        // the jobs that it can move: free places before it, and jobs after it
  double spare;       // the share of time that is left for catching up
  double held = wip;  // the jobs that stand still with it

  double displaced(double length) const { return std::min(job_rate * length, room); }

  // Catching up takes spare time, but even with none chance undoes k jobs in about k^2 more.
  double recovery(double length) const {
    const double jobs = displaced(length);
    return std::min(jobs * (1 - spare) / spare, 10 * jobs * jobs) / job_rate;
  }

  // The waiting that it adds, summed over jobs. With unlimited room it is the term
  // rate * length^2 / (2 * spare) of the Pollaczek-Khinchine formula.
  double waiting(double length) const {
    const double jobs = displaced(length);
    return (held + jobs) * length - jobs * jobs / job_rate / 2 + jobs * recovery(length) / 2;
  }
};

class Finder {
 public:
  Finder(double elapsed, bool queue) : elapsed_(elapsed), factor_(queue ? kForAQueue : 1) {}

  // A time that occurs at some rate counts as three events of fixed length: its mean, and the two
  // that would account for its second and third, and its third and fourth moments.
  template <class Name>
  void add(const Time& time, double rate, int servers, const Pause& pause, Name name) {
    ++sources_;
    if (rate <= 0) return;
    const auto m = scaled_moments(time);
    const double tail = m[2] / m[1], far = m[3] / m[2];
    const std::pair<double, double> lengths_and_chances[] = {
        {1, 1}, {tail, m[1] / (tail * tail)}, {far, m[2] / (far * far * far)}};
    for (int view = 0; view < 3; ++view) {
      const auto [scale, chance] = lengths_and_chances[view];
      const double seen = rate * chance * elapsed_, length = time.mean * scale / servers;
      const double enough = factor_ * (scale == 1 ? kEnoughEvents : kEnoughOfATail);
      if (seen < enough) {
        const double often = rate * chance;
        found.push_back({name(scale > 1), scale > 1, sources_, view, seen, enough,
                         std::min(often * length, 1.0),
                         kSafety * often * pause.waiting(length) / pause.wip,
                         often * (length + pause.recovery(length)),
                         often * pause.displaced(length) / pause.job_rate});
      }
      if (time.scv == 0) return;
    }
  }

  std::vector<RareEvent> found;

 private:
  double elapsed_, factor_;
  int sources_ = 0;
};

// For each node. The order of the nodes stands in for the order of flow.
std::vector<double> room_around(const Plant& plant, const Result& result) {
  std::vector<double> free(plant.nodes.size()), held(plant.nodes.size());
  if (plant.arrivals) free[0] = double(plant.entry_buffer);
  for (std::size_t k = 0; k < plant.arcs.size(); ++k) {
    const Arc& arc = plant.arcs[k];
    const double level = result.buffer_level[k];
    if (arc.carriers > 0 || std::isinf(level)) continue;
    free[arc.to] += std::max(double(std::min(arc.places, plant.wip_limit)) - level, 0.0);
    held[arc.from] += level;
  }
  for (std::size_t i = 1; i < free.size(); ++i) free[i] += free[i - 1];
  for (std::size_t i = held.size() - 1; i-- > 0;) held[i] += held[i + 1];
  for (std::size_t i = 0; i < free.size(); ++i) free[i] += held[i] + 1;
  return free;
}

// The stops of one station, which serves so many jobs per time of this mean length.
void add_stops(Finder& finder, const Node& node, double closed, double services, double mean,
               const Pause& pause) {
  for (const Stop& stop : node.stops) {
    const double rate = stop.basis == Basis::kClock
                            ? node.servers * (1 - closed) / (stop.every.mean + stop.lasts.mean)
                        : stop.basis == Basis::kCycles ? services / stop.every.mean
                                                       : services * mean / stop.every.mean;
    finder.add(stop.lasts, rate, node.servers, pause, [&](bool tail) {
      return (tail ? "of the longest repairs" : "failures") + (" of station " + shown(node.name));
    });
  }
}

// A pause in a shop holds up the pieces that pass its station.
std::vector<RareEvent> in_shop(const Plant& shop, const Estimate& estimate, double elapsed) {
  const Result& result = estimate.result;
  const Traffic traffic(shop);
  const double lots = result.throughput / traffic.survival, wip = std::max(result.wip, 1e-300);
  std::vector<Pause> pauses(shop.nodes.size(), {0, wip, shop.is_open() ? INFINITY : wip, 0, 0});
  for (const Operation& each : traffic.operations)
    pauses[each.node].job_rate += lots * each.lots * shop.routes[each.route].lot;
  Finder finder(elapsed, shop.is_open());
  for (std::size_t i = 0; i < pauses.size(); ++i) {
    const Node& node = shop.nodes[i];
    const double services = estimate.service_rates[i];
    pauses[i].spare =
        std::max({(result.blocked[i] + result.starved[i]) / (1 - result.closed[i] + 1e-12),
                  1 - lots * traffic.demand[i], 1e-3});
    pauses[i].held = pauses[i].job_rate / std::max(lots * traffic.visits[i], 1e-300) *
                     (node.servers + result.queue[i]);
    if (pauses[i].job_rate == 0 || services == 0) continue;
    add_stops(finder, node, result.closed[i], services, result.busy[i] * node.servers / services,
              pauses[i]);
  }
  for (const Operation& each : traffic.operations) {
    if (each.run == 0) continue;
    const Route& route = shop.routes[each.route];
    const Node& node = shop.nodes[each.node];
    Time time = route.steps[each.step].stations[each.alternative].time;
    set_mean(time, each.run);
    finder.add(
        time, lots * each.lots / node.batch, node.servers, pauses[each.node], [&](bool tail) {
          return (tail ? "of the longest times of route " : "lots of route ") + shown(route.name);
        });
  }
  return std::move(finder.found);
}

}  // namespace

double RareEvent::error(double effect) const {
  // Twice the standard error of a Poisson count. If none is seen, all of the effect is missing, and
  // that of the whole tail is up to half as much again as that of the one length that stands for
  // it.
  return effect * std::min(1.5, 2 / std::sqrt(seen));
}

double RareEvent::growth(double effect, double tolerance) const {
  if (effect < tolerance / 2) return 1;
  return std::min(1.05 * enough, 16 * std::pow(effect / tolerance, 2)) / seen;
}

std::vector<RareEvent> rare_events(const Plant& plant, const Estimate& estimate, double elapsed) {
  if (plant.is_shop()) return in_shop(plant, estimate, elapsed);
  const Result& result = estimate.result;
  const std::vector<double> room = room_around(plant, result);
  std::vector<double> spare(plant.nodes.size());
  for (std::size_t i = 0; i < spare.size(); ++i) {
    spare[i] = std::max(result.blocked[i] + result.starved[i], 1e-9);
  }
  const double wip = std::max(result.throughput * result.sojourn, 1e-300);
  const double least_spare = std::ranges::min(spare);
  Finder finder(elapsed, plant.arrivals.has_value());
  for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
    const Node& node = plant.nodes[i];
    const Pause pause{result.throughput + result.scrap_rate, std::isinf(wip) ? 1 : wip, room[i],
                      plant.arrivals ? least_spare : spare[i]};
    const auto named = [&node](const char* usual, const char* longest) {
      return [=, &node](bool tail) {
        return (tail ? longest : usual) + (" of station " + shown(node.name));
      };
    };
    const double services = estimate.service_rates[i];
    for (std::size_t p = 0; p < node.service.size(); ++p) {
      const double share = node.service.size() > 1 && !plant.mix.empty() ? plant.mix[p] : 1;
      finder.add(node.service[p], services * share, node.servers, pause,
                 named("jobs", "of the longest service times"));
    }
    double mean = 0;
    for (const Time& time : node.service) mean += time.mean / double(node.service.size());
    add_stops(finder, node, result.closed[i], services, mean, pause);
    if (!estimate.has_whole_rounds && plant.sequence.size() > 1) {
      // At a change of product the buffers also pass from one campaign's levels to the next one's.
      const double campaign = Scales(plant).sequence / double(plant.sequence.size());
      double lost = node.changeover ? node.changeover->mean : 0;
      for (const Changeover& change : node.changeovers) lost = std::max(lost, change.time.mean);
      if (node.service.size() > 1) lost += std::min(room[i], campaign) / pause.job_rate;
      finder.add({lost, 0}, lost > 0 ? services / campaign : 0, node.servers, pause,
                 named("changes of product", ""));
    }
    if (node.changeover && !plant.mix.empty()) {
      double changes = 1;
      for (const double share : plant.mix) changes -= share * share;
      finder.add(*node.changeover, services * changes, node.servers, pause,
                 named("changeovers", "of the longest changeovers"));
    }
    if (plant.mix.empty()) continue;
    for (const Changeover& change : node.changeovers) {
      finder.add(change.time, services * plant.mix[change.from] * plant.mix[change.to],
                 node.servers, pause, named("changeovers", "of the longest changeovers"));
    }
  }
  if (plant.arrivals) {
    // A long gap adds no waiting, but the jobs come faster than their mean rate between two of
    // them.
    const Pause gap{1 / plant.arrivals->mean, 1 / least_spare, 0, 1};
    const std::size_t first = finder.found.size();
    finder.add(*plant.arrivals, gap.job_rate, 1, gap, [](bool tail) {
      return std::string(tail ? "of the longest gaps between arrivals" : "arrivals");
    });
    for (std::size_t k = first; k < finder.found.size(); ++k) {
      finder.found[k].sojourn_effect /= least_spare;
    }
  }
  return std::move(finder.found);
}

}  // namespace tandemq::statistics
