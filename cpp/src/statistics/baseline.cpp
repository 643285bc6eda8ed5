#include "statistics/baseline.hpp"

#include <map>

#include "model/loads.hpp"
#include "model/wording.hpp"
#include "sim/simulation.hpp"
#include "statistics/plant_replications.hpp"

namespace tandemq::statistics {
namespace {

// Of the tolerance. The long run then takes six times a plain one, and leaves 92% to the variants.
constexpr double kShareOfBase = 0.4;
// So short a time that every event counts as rare, and so is listed.
constexpr double kInstant = 1e-100;

Kernel kernel_for(const Plant& plant, double tolerance) {
  const SimulateOptions finer{.tolerance = tolerance / 2};  // for the base's share of it
  const auto open = in_open_time(plant, finer);
  const bool flows = suits_fluid(open ? open->plant : plant, finer);
  const Kernel kernel = common_kernel(std::array{&plant}, !flows);
  // Only the plant's warm-up tells whether a queue grows.
  return kernel == Kernel::kSeries && may_grow(plant) ? Kernel::kPlant : kernel;
}

// Each replication pays for a warm-up, so there are few. A queue of arrivals needs a run that is
// long beside its warm-up, and gains from the control variates that more replications allow.
Stretch stretch_of(const Plant& plant, const PairedRuns& runs, std::uint64_t seed, int threads) {
  constexpr double kCheapWarmUp = 3e6;  // nominal nanoseconds
  const bool many = plant.is_open() && runs.cost(runs.warm_up()) < kCheapWarmUp;
  // The offsets of a pilot cover three of the plant's slowest cycles, and would be most of a short
  // run. What fewer leave of a cycle is small beside the noise of such a run.
  constexpr double kOffsetShare = 0.6;
  return {.warm_up = runs.warm_up(),
          .replications = many ? 32 : 16,
          .seed = seed,
          .threads = threads,
          .offset_share = kOffsetShare};
}

// Whether the tables of sums of the two have the same columns.
bool has_same_parts(const Plant& one, const Plant& other) {
  const auto same_node = [](const Node& a, const Node& b) {
    return a.name == b.name && a.calendar == b.calendar &&
           std::ranges::equal(a.stops, b.stops, {}, &Stop::name, &Stop::name);
  };
  const auto same_arc = [](const Arc& a, const Arc& b) { return a.from == b.from && a.to == b.to; };
  return std::ranges::equal(one.nodes, other.nodes, same_node) &&
         std::ranges::equal(one.arcs, other.arcs, same_arc) &&
         std::ranges::equal(one.crews, other.crews, {}, &Crew::name, &Crew::name) &&
         std::ranges::equal(one.routes, other.routes, {}, &Route::name, &Route::name) &&
         one.products == other.products && one.calendars == other.calendars &&
         one.is_open() == other.is_open() &&
         in_open_time(one, {}).has_value() == in_open_time(other, {}).has_value();
}

}  // namespace

// The run of one variant, with its readings at some of the rungs.
class Baseline::VariantRun {
 public:
  VariantRun(const Baseline& baseline, const Plant& variant, const Watch& watch)
      : baseline_(baseline), watch_(watch) {
    if (variant.is_shop()) require_capacity(variant);
    Stretch stretch = baseline.stretch_;
    stretch.threads = 1;
    started_ = baseline.runs_.start(variant, stretch);
  }

  // Both rungs must have been read, or lie beyond all that have.
  Measurement carried(int from, int to) {
    std::vector<Reading> readings = read(from, to);
    const SumTable own = readings.back().sums;
    auto rung = readings_.upper_bound(from);
    for (Reading& reading : std::span(readings).subspan(1)) {
      reading.sums = baseline_.shift(reading.sums, from, rung++->first);
    }
    const auto rare = [&](const Estimate& estimate, double elapsed) {
      return baseline_.unshared(rare_events(started_.run->plant(), estimate, kInstant), elapsed);
    };
    Measurement found = measure(readings, {own, rare});
    baseline_.add_own_error(found.result);
    return found;
  }

  // Without the base's help, which only adds noise where their paths have little in common.
  Measurement plain(int from, int to) {
    const std::vector<Reading> readings = read(from, to);
    const auto rare = [&](const Estimate& estimate, double elapsed) {
      return rare_events(started_.run->plant(), estimate, elapsed);
    };
    return measure(readings, {readings.back().sums, rare});
  }

  // The last rung that has been read and is not past this one.
  int read_before(int rung) const { return std::prev(readings_.upper_bound(rung))->first; }

 private:
  Measurement measure(const std::vector<Reading>& readings, const Carried& carried) const {
    Measurement found =
        measure_readings(*started_.run, readings, {.seed = baseline_.stretch_.seed}, &carried);
    started_.restore(found);
    for (RouteFlow& route : found.result.routes)
      route.sojourn_quantiles.clear();  // they are no sums
    return found;
  }

  // With sums that count from the first of them.
  std::vector<Reading> read(int from, int to) {
    read(from);
    // The halves of a stretch show the drift of a queue of arrivals.
    if (started_.run->plant().is_open() && to - 2 > readings_.rbegin()->first) read(to - 2);
    read(to);
    std::vector<Reading> found;
    for (auto at = readings_.find(from); at != readings_.end(); ++at) {
      found.push_back({at->second.position, at->second.sums - readings_.at(from).sums});
    }
    return found;
  }

  void read(int rung) {
    if (readings_.contains(rung)) return;
    const double position = baseline_.position(rung);
    const Reading* last = readings_.empty() ? nullptr : &readings_.rbegin()->second;
    Reading reading = last && last->position == position
                          ? *last
                          : started_.run->read(position, watch_, "simulating");
    if (watch_.expired()) throw OutOfTime{};
    readings_[rung] = std::move(reading);
  }

  const Baseline& baseline_;
  const Watch& watch_;
  PairedRuns::Started started_;
  std::map<int, Reading> readings_;
};

Baseline::Baseline(Plant base, const Options& options, const Watch& watch)
    : base_(std::move(base)),
      tolerance_(options.tolerance),
      kernel_(kernel_for(base_, tolerance_)),
      runs_(std::array{&base_}, kernel_, options.seed, options.threads, watch),
      stretch_(stretch_of(base_, runs_, options.seed, options.threads)),
      started_(runs_.start(base_, stretch_)),
      scales_(base_),
      throughput_only_(options.throughput_only) {
  if (!started_.warm_up.is_finished() || runs_.has_endless_arcs()) {
    throw Error(Error::Kind::kConvergence, "the buffers of the base do not settle");
  }
  constexpr double kFewestJobs = 2000;  // of all replications, for their spread to say something
  warm_up_ = started_.warm_up.length / (throughput_only_ ? 2 : 1);
  first_length_ = std::max(
      {warm_up_, runs_.overhead(), kFewestJobs / stretch_.replications * runs_.job_length()});
}

double Baseline::position(int rung) const {
  if (rung <= top()) return readings_[rung].position;
  const Replications& run = *started_.run;
  const double warm_up = run.whole(warm_up_);
  if (rung == 0) return warm_up;
  return warm_up + run.whole(first_length_ * std::exp2((rung - kFirstRung) / 2.0));
}

// The longer the run, the smaller the bias that counts. So its first part joins the warm-up.
int Baseline::start_for(int rung) const {
  int start = 0;
  while (8 * position(start + 1) <= position(rung)) ++start;
  return start;
}

// A buffer between equal rates needs a time that goes with the square of its places.
double Baseline::memory_of(const Plant& plant) {
  constexpr double kAtStations = 3;  // the jobs on either side of a buffer count too
  double pool = plant.wip_limit == kUnlimited ? 0 : double(plant.wip_limit), sum = 1;
  if (plant.is_shop()) return std::pow(pool + kAtStations, 2);
  for (const Arc& arc : plant.arcs) pool += double(arc.carriers);
  const auto add = [&](std::int64_t places) {
    sum += std::pow(kAtStations + (places == kUnlimited ? pool : double(places)), 2);
  };
  for (const Arc& arc : plant.arcs) add(arc.places);
  if (plant.arrivals) add(plant.entry_buffer);
  return sum;
}

// The base's warm-up is generous by a factor of two. The throughput settles long before the levels.
int Baseline::warm_rung(const Plant& variant) const {
  const double growth = memory_of(variant) / memory_of(base_);
  const double needed = warm_up_ * (throughput_only_ ? std::sqrt(growth) : growth) / 2;
  int rung = 0;
  while (position(rung) < needed) ++rung;
  return rung;
}

int Baseline::above(int rung, int steps) const {
  int next = rung + steps;
  while (position(next) <= position(rung) * (1 + 1e-9)) ++next;
  return next;
}

double Baseline::cost(int rung) const {
  return runs_.cost(position(rung) + runs_.overhead()) * stretch_.replications;
}

// Rungs that fall into one period of a calendar share a reading.
void Baseline::reach(int rung, const Watch& watch) {
  if (rung <= top()) return;
  Replications& run = *started_.run;
  while (top() < rung) {
    const double wanted = position(top() + 1);
    if (top() > 0 && wanted < run.next_reading() * (1 - 1e-9)) {
      readings_.push_back(Reading(readings_.back()));
      continue;
    }
    Reading reading = run.read(std::max(wanted, top() < 0 ? 0 : run.next_reading()), watch,
                               "simulating the base");
    if (watch.expired()) throw OutOfTime{};
    readings_.push_back(std::move(reading));
  }
  sum_up();
}

void Baseline::sum_up() {
  const Replications& run = *started_.run;
  const std::vector<Reading> readings(readings_.begin() + start_for(top()), readings_.end());
  Measurement found = measure_readings(run, readings, {.seed = stretch_.seed});
  started_.restore(found);
  result_ = std::move(found.result);
  const SumTable sums = readings.back().sums - readings.front().sums;
  rates_ = Regression(sums.rows(), run.controls(sums)).means(sums);
  for (double& rate : rates_) rate /= readings.back().position - readings.front().position;
  events_ = rare_events(run.plant(), run.estimate(sums, true), kInstant);
}

void Baseline::sharpen(const Watch& watch) {
  reach(kFirstRung + 4, watch);
  try {
    while (cost(top() + 1) < kMostNanoseconds) {
      const double excess = deciding_error(result_) / (kShareOfBase * tolerance_);
      if (excess <= 1) return;
      // A long leap falls short on purpose, for the spread of a short run is a poor guide.
      reach(top() + std::clamp(int(3 * std::log2(excess)), 1, 4), watch);
    }
  } catch (const OutOfTime&) {
    sum_up();
  }
}

// The tolerance of a plant with arrivals is on its sojourn time.
double Baseline::deciding_error(const Result& result) const {
  return base_.is_open() ? *result.sojourn_error / result.sojourn
                         : *result.throughput_error / result.throughput;
}

bool Baseline::carries(const Plant& variant) const {
  if (!has_same_parts(variant, base_) || kernel_for(variant, tolerance_) != kernel_) return false;
  // Its own run tells best whether arrivals overload it.
  if (variant.arrivals && variant.entry_buffer == kUnlimited &&
      Traffic(variant).least_cycle >= variant.arrivals->mean)
    return false;
  const Scales own(variant);
  const auto is_near = [](double a, double b) { return a <= 2 * b && b <= 2 * a; };
  return is_near(own.usual_cycle, scales_.usual_cycle) && own.passage <= 2 * scales_.passage &&
         own.bunch <= 2 * scales_.bunch && !has_longer_periods(variant, base_);
}

// The variant's sums between two rungs, with the base's replaced by its long-run ones.
SumTable Baseline::shift(const SumTable& own, int from, int to) const {
  const SumTable &first = readings_[from].sums, &last = readings_[to].sums;
  const double length = position(to) - position(from);
  SumTable shifted = own;
  for (std::size_t k = 0; k < own.width; ++k) {
    double least = 0, most = 0, of_base = 0, sum = 0;
    for (std::size_t cell = k; cell < own.cells.size(); cell += own.width) {
      const double base = last.cells[cell] - first.cells[cell];
      sum += shifted.cells[cell] += rates_[k] * length - base;
      least = std::min(least, own.cells[cell]), most = std::max(most, own.cells[cell]);
      of_base += std::abs(base);
    }
    // What the variant has done away with stays away, and no count or time becomes negative.
    if (least < 0 || (sum >= 0 && (most > 0 || of_base == 0))) continue;
    for (std::size_t cell = k; cell < own.cells.size(); cell += own.width) {
      shifted.cells[cell] = own.cells[cell];
    }
  }
  return shifted;
}

// The long run has seen the rare events of the base. A short run that misses them misses only the
// change in their effect: through their rate and length, and through the buffers that cushion them.
std::vector<RareEvent> Baseline::unshared(std::vector<RareEvent> own, double elapsed) const {
  const auto key = [](const RareEvent& event) { return std::pair(event.source, event.view); };
  std::vector<RareEvent> all;
  std::ranges::set_union(own, events_, std::back_inserter(all), {}, key, key);
  const auto in = [&](const std::vector<RareEvent>& events, const RareEvent& event) {
    const auto at = std::ranges::lower_bound(events, key(event), {}, key);
    return at != events.end() && key(*at) == key(event) ? &*at : nullptr;
  };
  const RareEvent none{.name = {},
                       .tail = false,
                       .source = 0,
                       .view = 0,
                       .seen = INFINITY,
                       .enough = 0,
                       .throughput_effect = 0,
                       .sojourn_effect = 0,
                       .jobs_delayed = 0,
                       .cushioned = 0};
  // Buffers make up for about half of what they could, and the waiting is only roughly known.
  constexpr double kCushioning = 0.5, kRoughness = 0.1;
  for (RareEvent& event : all) {
    const RareEvent *mine = in(own, event), *theirs = in(events_, event);
    const RareEvent &a = mine ? *mine : none, &b = theirs ? *theirs : none;
    event.seen = std::min(a.seen, b.seen) * (elapsed / kInstant);
    event.throughput_effect = std::hypot(a.throughput_effect - b.throughput_effect,
                                         kCushioning * (a.cushioned - b.cushioned));
    event.sojourn_effect =
        std::hypot(a.sojourn_effect - b.sojourn_effect, kRoughness * a.sojourn_effect);
  }
  std::erase_if(all, [](const RareEvent& event) { return event.seen >= event.enough; });
  return all;
}

void Baseline::add_own_error(Result& result) const {
  const auto widen = [](double& error, double value, double own_error, double own_value) {
    error =
        std::hypot(error, own_value > 0 ? own_error * std::max(value / own_value, 1.0) : own_error);
  };
  const auto widen_flow = [&](auto& flow, const auto& own) {
    widen(flow.throughput_error, flow.throughput, own.throughput_error, own.throughput);
    widen(flow.sojourn_error, flow.sojourn, own.sojourn_error, own.sojourn);
  };
  widen(*result.throughput_error, 0, *result_.throughput_error, 0);
  widen(*result.sojourn_error, 0, *result_.sojourn_error, 0);
  for (std::size_t p = 0; p < result.products.size(); ++p) {
    widen_flow(result.products[p], result_.products[p]);
  }
  for (std::size_t r = 0; r < result.routes.size(); ++r) {
    RouteFlow& route = result.routes[r];
    widen_flow(route, result_.routes[r]);
    widen(route.on_time_error, 0, result_.routes[r].on_time_error, 0);
    widen(route.tardiness_error, 0, result_.routes[r].tardiness_error, 0);
  }
  for (std::size_t i = 0; i < result.queue_error.size(); ++i) {
    widen(result.queue_error[i], result.queue[i], result_.queue_error[i], result_.queue[i]);
    widen(result.load_error[i], 0, result_.load_error[i], 0);
  }
}

Measurement Baseline::measure(const Plant& variant, int rung, const Watch& watch) const {
  const int warm = warm_rung(variant);
  int from = std::max(start_for(rung), std::min(warm, rung - 2));
  while (from > 0 && position(from) == position(rung)) --from;
  Measurement found = VariantRun(*this, variant, watch).carried(from, rung);
  found.result.converged &= from >= warm;
  return found;
}

std::optional<Result> Baseline::to_tolerance(const Plant& variant, const Watch& watch) const {
  // Only a time limit or the limit on work leaves the long run this rough.
  const double of_base = deciding_error(result_) / tolerance_;
  const bool is_rough = of_base > 0.9;
  int from = warm_rung(variant), to = std::max(kFirstRung, above(from, 2));
  if (to > top() || (is_rough && !watch.limited())) return {};
  const std::vector<std::string> warnings =
      sim::check_for_deadlock(variant, watch.poll(), 0.3 * watch.asked());
  const auto meets = [&](const Result& result) {
    return result.converged && deciding_error(result) <= tolerance_;
  };
  VariantRun run(*this, variant, watch);
  std::optional<Result> found;
  try {
    for (;;) {
      found = run.carried(from, to).result;
      // How many times too large the variant's own part of the error is, squared.
      double excess = (std::pow(deciding_error(*found) / tolerance_, 2) - of_base * of_base) /
                      std::max(1 - of_base * of_base, 0.1);
      if (found->converged && !meets(*found) && to >= kFirstRung + 2) {
        Result plain = run.plain(from, to).result;
        excess = std::min(excess, std::pow(deciding_error(plain) / tolerance_, 2));
        if (meets(plain)) found = std::move(plain);
      }
      found->warnings.insert(found->warnings.end(), warnings.begin(), warnings.end());
      if (meets(*found)) return found;
      if (position(to) == position(top()) || !std::isfinite(excess)) break;
      // Half of the way, for the spread of a short run is a poor guide.
      const int steps =
          found->converged ? std::clamp(int(std::log2(std::max(excess, 1.0)) + 1), 1, 4) : 2;
      const int next = std::min(above(to, steps), top());
      from = run.read_before(std::max(from, found->converged ? start_for(next) : to - 1));
      to = next;
    }
    if (!is_rough) return {};
  } catch (const OutOfTime&) {
    if (!found) throw;
  }
  found->converged = false;
  found->warnings.insert(found->warnings.begin(), "The time limit ended the run at an error of " +
                                                      general(100 * deciding_error(*found), 2) +
                                                      "%, short of " + general(100 * tolerance_) +
                                                      "%.");
  return found;
}

}  // namespace tandemq::statistics
