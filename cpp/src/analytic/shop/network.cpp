#include "analytic/shop/network.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analytic/exact/short_lines.hpp"
#include "model/fields.hpp"
#include "model/wording.hpp"

namespace tandemq::shop {
namespace {

constexpr int kMostSweeps = 200;
constexpr double kMostResidual = 1e-3;  // far below the method's own error
// How many steps back a lot's way is followed, so that the cost is linear in a route's length.
constexpr int kMemory = 64;

Moments moments_of(const std::optional<Time>& time) {
  return time ? Moments{time->mean, time->scv * time->mean * time->mean} : Moments{};
}

// As if stops came at random (Hopp and Spearman, 2000, section 8.4.2).
Moments with_stops(const Node& node, double work, double scv) {
  const double mean = time_taken(node, work, 0);
  double variance = scv * mean * mean;
  for (const Stop& stop : node.stops) {
    variance += work / stop.every.mean * stop.lasts.mean * stop.lasts.mean * (1 + stop.lasts.scv);
  }
  return {mean, variance};
}

// How far the variance over the mean of a renewal process's count within `span` is above 1. It goes
// from 0 to SCV - 1. `onset` gives it the constant term of Cox (1962, section 4.5), with the third
// moment of a gamma time below an SCV of 1, and of a balanced hyperexponential one above.
// Independent delays, of which two differ by `jitter` on average, put that off.
double excess_dispersion(const Time& gap, double span, double jitter = 0) {
  const double onset = gap.mean * (1 + gap.scv) / (gap.scv > 1 ? 2 : 6) + jitter;
  const double x = span / onset;
  return x > 0 && gap.scv != 1 ? (gap.scv - 1) * (1 + std::expm1(-x) / x) : 0;
}

struct Queue {
  std::vector<int> visits;
  double servers = 1;
  double offered = 0;  // work per time
  double work = 0;     // the part of it that is running
  double squares = 0;  // the variance of the work per time, if the lots came at random
  double chance_to_wait = 0;
  double variance = 0;  // of the work per time, over the `span`
  double span = 0;

  double spare() const { return servers - offered; }
  // The part of the waits at one server as fast as all together that is left; 1 for one server.
  double pooling() const { return offered > 0 ? chance_to_wait * servers / offered : 0; }
  // The span over which the work that comes exceeds the capacity by most (Whitt and You, 2018).
  double own_span() const { return std::max(variance, 1e-6 * squares) / (2 * spare() * spare()); }
  // How far the departures within a span are those of servers that always have work, and not the
  // arrivals. It has the tail of the weight that Whitt and You take from reflected Brownian motion.
  double saturation(double within) const {
    return offered > 0 ? pooling() / (1 + within / own_span()) : 0;
  }
};

// What an earlier station means to the queue that is being solved.
struct Source {
  bool is_met = false;
  double saturation = 0;
  double damping = 0;   // the part of a surge in its arrivals that it holds back
  double share = 0;     // of its work, that on lots which are bound for the queue
  double sent = 0;      // the work per time that these bring to the queue
  double weighted = 0;  // the same, each lot's times its time at the source
};

// The work that a lot takes from an earlier visit to a later one, for each unit of the later time.
struct Trace {
  int from, to;
  double weight;
  double dispersion = 0;  // of the route's lots where they reach `to`
};

class Solver {
 public:
  Solver(const Plant& shop, const Traffic& traffic)
      : shop_(shop), queues_(shop.nodes.size()), sources_(shop.nodes.size()) {
    visits_.reserve(traffic.operations.size());
    for (const Operation& each : traffic.operations) add(each, traffic.arrival_rate * each.lots);
    excess_.resize(visits_.size());
    for (std::size_t i = 0; i < queues_.size(); ++i) {
      Queue& queue = queues_[i];
      queue.servers = shop.nodes[i].servers;
      if (queue.spare() < 1e-9 * queue.servers) {
        throw Error(Error::Kind::kUnsupported,
                    "the network estimate cannot model a load of 1 at " + place_of(shop.nodes[i]));
      }
      queue.chance_to_wait = analytic::chance_to_wait(shop.nodes[i].servers, queue.offered);
      queue.variance = queue.squares;
      queue.span = queue.own_span();
    }
  }

  Network solve(const Watch& watch) && {
    IterationRecord record;
    do {
      watch.poll()();
      record = {record.sweeps + 1, 0};
      for (int i = 0; i < std::ssize(queues_); ++i) {
        if (queues_[i].offered > 0) record.residual = std::max(record.residual, update(i));
      }
    } while (record.residual > kMostResidual && record.sweeps < kMostSweeps && !watch.expired());
    return {std::move(visits_), record, record.residual <= kMostResidual};
  }

 private:
  void add(const Operation& each, double rate) {
    const Step& step = shop_.routes[each.route].steps[each.step];
    const Moments setup = moments_of(step.setup);
    const Moments run = with_stops(shop_.nodes[each.node], each.run, step.stations[0].time.scv);
    const Moments held = setup + run + moments_of(step.teardown);
    const double share = step.share * (1 - step.scrap) / (1 - step.share * step.scrap);
    Queue& queue = queues_[each.node];
    queue.visits.push_back(int(visits_.size()));
    queue.offered += rate * held.mean;
    queue.work += rate * each.run;
    queue.squares += rate * (held.mean * held.mean + held.variance);
    visits_.push_back({each.route, each.step, each.node, rate, share, each.run, setup, run,
                       moments_of(step.move), held});
  }

  int first_remembered(int k) const { return k - std::min(visits_[k].step, kMemory); }

  void meet_sources(int node) {
    for (const int i : met_) sources_[i] = {};
    met_.clear();
    for (const int k : queues_[node].visits) {
      // What lies before an earlier visit to this station is counted from there.
      for (int m = k - 1; m >= first_remembered(k); --m) {
        const Visit& earlier = visits_[m];
        const Queue& queue = queues_[earlier.node];
        Source& source = sources_[earlier.node];
        if (!std::exchange(source.is_met, true)) {
          met_.push_back(earlier.node);
          source.saturation = earlier.node == node ? 0 : queue.saturation(queues_[node].span);
          source.damping = 1 - std::sqrt(std::max(1 - source.saturation, 0.0));
        }
        if (earlier.node == node) break;
        if (queue.offered > 0) source.share += earlier.rate * earlier.held.mean / queue.offered;
      }
    }
  }

  // Follows a visit's lots back. What happened to them counts less, the more the stations in
  // between have held back. An earlier visit to this station fades with the delay since then, and
  // the pattern of another's departures only as far as that delay varies. Returns the excess
  // dispersion of the lots' releases.
  double trace_back(int k) {
    const Visit& visit = visits_[k];
    const double span = queues_[visit.node].span;
    const std::size_t first_trace = traces_.size();
    double weight = 1, recent = 1, sharp = 1, of_releases = 1, spread = 0;
    for (int m = k - 1; m >= first_remembered(k); --m) {
      const Visit& earlier = visits_[m];
      const Queue& queue = queues_[earlier.node];
      Source& source = sources_[earlier.node];
      const Moments delay = earlier.wait + earlier.setup + earlier.run + earlier.move;
      // A return is counted from the earlier arrival, and any other visit from its departure.
      recent *= 1 - earlier.share * delay.mean / (span + delay.mean);
      const double part = weight * earlier.share * (earlier.node == visit.node ? recent : sharp);
      const double blur = std::sqrt(delay.variance);
      sharp *= 1 - earlier.share * blur / (span + blur);
      spread += earlier.share * (earlier.move.variance +
                                 (1 - 1 / queue.servers) * (earlier.setup + earlier.run).variance);
      if (queue.offered == 0) continue;
      traces_.push_back({m, k, part});
      source.sent += part * visit.rate * visit.held.mean;
      source.weighted += part * visit.rate * visit.held.mean * earlier.held.mean;
      const double held_back = earlier.share * source.damping;
      weight *= 1 - held_back * source.share;
      of_releases *= 1 - held_back * earlier.rate * earlier.held.mean / queue.offered;
    }
    const std::optional<Time>& gap = shop_.routes[visit.route].arrivals;
    if (!gap) return 0;
    // Lots overtake on moves and at parallel servers. The factor is that of normal delays.
    const double jitter = 2 * std::numbers::inv_sqrtpi * std::sqrt(spread);
    const double dispersion = of_releases * of_releases * excess_dispersion(*gap, span, jitter);
    for (std::size_t t = first_trace; t < traces_.size(); ++t) traces_[t].dispersion = dispersion;
    // Sampling and scrap thin the stream, and so bring it nearer to a random one.
    return visit.rate * gap->mean * dispersion;
  }

  // What a trace adds to the variance of the queue's work, for each unit of the later visit's work.
  // It is 0 in a Jackson network, where `squares / offered` is twice each time.
  double excess_of(const Trace& trace) const {
    const Visit &earlier = visits_[trace.from], &visit = visits_[trace.to];
    const Queue& queue = queues_[earlier.node];
    const double time = earlier.held.mean, usual = queue.squares / queue.offered;
    if (earlier.node == visit.node) {
      // A lot that comes back brings the work of both visits as one (Reiman, 1984).
      const std::optional<Time>& gap = shop_.routes[visit.route].arrivals;
      const double reaching = gap ? earlier.rate * gap->mean / earlier.share : 0;
      return trace.weight * (2 * time * (1 + reaching * trace.dispersion) - usual);
    }
    // Servers that always have work send it on as a renewal-reward process (Whitt, 1994).
    const Source& source = sources_[earlier.node];
    return trace.weight * source.saturation * (source.sent * (usual - time) - source.weighted) /
           queue.offered;
  }

  // Regular stops vary less than the random ones of `with_stops`.
  double excess_of_stops(int node) const {
    const Queue& queue = queues_[node];
    double excess = 0;
    for (const Stop& stop : shop_.nodes[node].stops) {
      excess += queue.work / stop.every.mean * stop.lasts.mean * stop.lasts.mean *
                excess_dispersion(stop.every, queue.span * queue.work / queue.servers);
    }
    return excess;
  }

  // Returns the largest change of a wait, as a share of the time at the station.
  double update(int node) {
    Queue& queue = queues_[node];
    meet_sources(node);
    traces_.clear();
    for (const int k : queue.visits) excess_[k] = visits_[k].held.mean * trace_back(k);
    for (const Trace& trace : traces_) excess_[trace.to] += excess_of(trace);
    const double returns = 1 + sources_[node].sent / queue.offered;
    const double of_stops = excess_of_stops(node) / queue.offered;
    double variance = queue.squares;
    for (const int k : queue.visits) {
      excess_[k] = excess_[k] / returns + of_stops;
      variance += visits_[k].rate * visits_[k].held.mean * excess_[k];
    }
    queue.variance = std::max(variance, 0.0);
    // Where little varies, a longer span means a smaller variance, and full steps would swing.
    queue.span = std::sqrt(queue.span * queue.own_span());

    // Lots that come at random wait for the mean backlog, as in Pollaczek and Khinchine's formula.
    // Brumelle's (1971) then puts each visit's excess on that visit's own wait.
    double change = 0;
    for (const int k : queue.visits) {
      const double backlog = std::max(queue.variance / queue.spare() + excess_[k], 0.0);
      const double mean = queue.pooling() * backlog / (2 * queue.servers);
      Moments& wait = visits_[k].wait;
      change =
          std::max(change, std::abs(mean - wait.mean) / (mean + queue.squares / queue.offered));
      // A lot that has to wait is taken to wait an exponential time.
      wait = {mean, mean > 0 ? mean * (2 * mean / queue.chance_to_wait - mean) : 0};
    }
    return change;
  }

  const Plant& shop_;
  std::vector<Visit> visits_;
  std::vector<Queue> queues_;
  // Of the queue that is being solved.
  std::vector<Source> sources_;
  std::vector<int> met_;
  std::vector<Trace> traces_;
  std::vector<double> excess_;  // of each visit's variance over a random stream's, by its work
};

}  // namespace

Network solve_network(const Plant& shop, const Traffic& traffic, const Watch& watch) {
  return Solver(shop, traffic).solve(watch);
}

}  // namespace tandemq::shop
