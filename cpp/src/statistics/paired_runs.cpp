#include "statistics/paired_runs.hpp"

#include <map>

#include "sim/setup/tiers.hpp"
#include "statistics/plant_warm_up.hpp"
#include "statistics/series_replications.hpp"
#include "statistics/series_run.hpp"

namespace tandemq::statistics {

class PairedRuns::Family {
 public:
  virtual ~Family() = default;
  virtual Started start(const Plant& variant, const Stretch& stretch) const = 0;

  WarmUp warm_up;
  double job_length = 1;
  double least_jobs = 0;  // of all replications together
  double least_length = 0, overhead = 0;
  double cost = 0;  // of a unit length of one replication
  int lanes = 1;
  bool has_endless_arcs = false, fluid = false;
  std::vector<std::vector<std::string>> warnings;  // about each pilot

 protected:
  void cover(const WarmUp& other) {
    warm_up = {std::max(warm_up.length, other.length), {}, warm_up.is_cut || !other.is_finished()};
  }

  WarmUp within(const Stretch& stretch, double length) const {
    return {
        std::min(warm_up.length, length), {}, warm_up.is_cut || stretch.warm_up < warm_up.length};
  }
};

namespace {

// Not those of this processor, so that a seed gives the same result on all.
constexpr int kLanes = 16;
constexpr int kPilotReplications = 32;

// A pilot that comes after the time is up still needs a warm-up, and gets a short one.
Watch for_pilot(const Watch& watch) {
  return watch.expired() ? watch.unlimited().sized_for(watch.asked() / 10) : watch;
}

class SeriesFamily final : public PairedRuns::Family {
 public:
  SeriesFamily(std::span<const Plant* const> pilots, const SimulateOptions& options, double share,
               const Watch& watch)
      : base_(*pilots[0], *as_series(*pilots[0])) {
    for (const Plant* pilot : pilots) {
      const SeriesModel model(*pilot, *as_series(*pilot));
      WarmUpSearch search = series_search(model, options, kPilotReplications,
                                          warm_up_means(options, watch, share / 4));
      search.from_empty = true;
      cover(find_warm_up(search, for_pilot(watch)).warm_up);
      cost = std::max(cost, model.job_cost);
      offsets_ = std::max(offsets_, offset_range(model));
      least_jobs = std::max(least_jobs, statistics::least_jobs(model));
    }
    least_length = 4 * offsets_;
    overhead = 2 * offsets_;
    lanes = kLanes;
    warnings.resize(pilots.size());
  }

  PairedRuns::Started start(const Plant& variant, const Stretch& stretch) const override {
    auto model = std::make_unique<SeriesModel>(variant, *as_series(variant));
    const SimulateOptions options{.seed = stretch.seed, .threads = stretch.threads};
    simulation::Options kernel = kernel_options(options, stretch.replications);
    kernel.stream_keys = keys_of(variant);
    auto run = std::make_unique<SeriesReplications>(*model, options, kernel, offsets_, &base_);
    return {nullptr, std::move(model), std::move(run),
            within(stretch, std::floor(stretch.warm_up))};
  }

 private:
  // A station keeps the streams of its namesake in the base, wherever it stands.
  std::vector<int> keys_of(const Plant& plant) const {
    const std::vector<Node>& base = base_.plant.nodes;
    if (std::ranges::equal(base, plant.nodes, {}, &Node::name, &Node::name)) return {};
    std::multimap<std::string_view, int> unused;
    for (int i = 0; i < int(base.size()); ++i) unused.emplace(base[i].name, i);
    std::vector<int> keys(plant.nodes.size(), kNoIndex);
    std::vector<bool> taken(base.size() + keys.size());
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const auto namesake = unused.lower_bound(plant.nodes[i].name);
      if (namesake == unused.end() || namesake->first != plant.nodes[i].name) continue;
      taken[keys[i] = namesake->second] = true;
      unused.erase(namesake);
    }
    // A station that was only renamed keeps those of its position.
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (keys[i] == kNoIndex) keys[i] = int(taken[i] || i >= base.size() ? base.size() + i : i);
    }
    return keys;
  }

  const SeriesModel base_;
  double offsets_ = 0;
};

class PlantFamily final : public PairedRuns::Family {
 public:
  PlantFamily(std::span<const Plant* const> pilots, bool as_flow, const SimulateOptions& options,
              double share, const Watch& watch) {
    const PlantSearch search{kPilotReplications, as_flow, share / 2, true};
    double offsets = 0;
    for (const Plant* pilot : pilots) {
      if (!paces_.empty() && watch.expired() && !may_grow(*pilot) &&
          !has_longer_periods(*pilot, *pilots[0])) {
        warm_up.is_cut = true;
        paces_.push_back(Pace(paces_[0]));
        warnings.push_back(sim::check_for_deadlock(*pilot, watch.poll(), 0));
        continue;
      }
      Settled found = settle(*pilot, options, search, for_pilot(watch));
      cover(found.warm_up);
      const Pace& pace = paces_.emplace_back(pace_of(found));
      warnings.push_back(std::move(found.warnings));
      cost = std::max(cost, found.run->cost / kPilotReplications);
      least_length = std::max(least_length, found.run->whole(found.run->least_length));
      offsets = std::max(offsets, pace.offset_range);
    }
    job_length = paces_[0].job_length;
    has_endless_arcs = !paces_[0].endless_arcs.empty();
    overhead = offsets / 2;
    const sim::Tier tier = choose_tier(sim::Blueprint(*pilots[0], {}), sim::Options{}).tier;
    if (!as_flow && !paces_[0].spreads_counts && tier == sim::Tier::kLanes) lanes = kLanes;
    // Of a few replications that are spread over a week, all might be closed.
    if (paces_[0].spreads_calendars) lanes = kLanes;
    for (Pace& pace : paces_) pace.offset_range = offsets, pace.loads = paces_[0].loads;
  }

  PairedRuns::Started start(const Plant& variant, const Stretch& stretch) const override {
    const SimulateOptions options{.seed = stretch.seed, .threads = stretch.threads};
    Pace pace = paces_[stretch.pilot];
    if (stretch.throughput_only || !may_grow(variant)) pace.endless_arcs.clear();
    pace.offset_range *= stretch.offset_share;
    auto run = replicate(variant, options, stretch.replications, pace);
    WarmUp own = within(stretch, stretch.warm_up);
    if (own.length > 0) own.length = run->whole(own.length);
    return {nullptr, nullptr, std::move(run), own};
  }

 private:
  std::vector<Pace> paces_;
};

}  // namespace

bool has_longer_periods(const Plant& variant, const Plant& base) {
  const Scales own(variant), theirs(base);
  return own.sequence > 1.5 * theirs.sequence || own.longest_count > 1.5 * theirs.longest_count ||
         own.period > theirs.period;
}

Kernel common_kernel(std::span<const Plant* const> plants, bool counts_jobs) {
  bool fluid = !counts_jobs, series = true;
  for (const Plant* given : plants) {
    const auto open = in_open_time(*given, {}, !counts_jobs);
    const Plant& plant = open ? open->plant : *given;
    // What treating jobs as a flow leaves out is much the same in all variants. So that is judged
    // by the tolerance for one figure, and not by the finer one for a difference.
    fluid = fluid && suits_fluid(plant, {.tolerance = kDefaultTolerance});
    series = series && !plant.closings && as_series(plant) &&
             simulation::runs_in_lanes(*as_series(plant), {});
  }
  return fluid ? Kernel::kFluid : series ? Kernel::kSeries : Kernel::kPlant;
}

PairedRuns::PairedRuns(std::span<const Plant* const> given, Kernel kernel, std::uint64_t seed,
                       int threads, const Watch& watch, std::size_t variants) {
  std::vector<const Plant*> pilots;
  for (const Plant* plant : given) {
    const auto& open = open_.emplace_back(in_open_time(*plant, {}, kernel == Kernel::kFluid));
    pilots.push_back(open ? &open->plant : plant);
  }
  const SimulateOptions options{.tolerance = kDefaultTolerance, .seed = seed, .threads = threads};
  const double share = 1 / double(std::max(variants, pilots.size()));
  if (kernel == Kernel::kSeries) {
    family_ = std::make_unique<SeriesFamily>(pilots, options, share, watch);
  } else {
    family_ =
        std::make_unique<PlantFamily>(pilots, kernel == Kernel::kFluid, options, share, watch);
  }
  family_->fluid = kernel == Kernel::kFluid;
}

PairedRuns::~PairedRuns() = default;

PairedRuns::Started PairedRuns::start(const Plant& variant, const Stretch& stretch) const {
  std::shared_ptr<const InOpenTime> open;
  if (auto own = in_open_time(variant, {}, family_->fluid)) {
    open = std::make_shared<InOpenTime>(std::move(*own));
  }
  Started started = family_->start(open ? open->plant : variant, stretch);
  started.open = std::move(open);
  return started;
}

void PairedRuns::Started::restore(Measurement& found) const {
  if (!open) return;
  open->restore(found.result);
  found.throughput_rest *= open->share;
  found.sojourn_rest /= open->share;
}

Measurement PairedRuns::measure(const Plant& variant, const Stretch& stretch,
                                const Watch& watch) const {
  Started started = start(variant, stretch);
  if (stretch.throughput_only) started.warm_up = {started.warm_up.length};
  Measurement found =
      measure_stretch(*started.run, started.warm_up, stretch.length,
                      {.tolerance = stretch.tolerance, .seed = stretch.seed}, watch);
  const std::vector<std::string>& own = family_->warnings[stretch.pilot];
  found.result.warnings.insert(found.result.warnings.end(), own.begin(), own.end());
  started.restore(found);
  return found;
}

Result PairedRuns::means(const Plant& variant, const Stretch& stretch, const Watch& watch) const {
  const Started started = start(variant, stretch);
  Replications& run = *started.run;
  const Reading first = run.read(started.warm_up.length, watch, "warming up");
  const Reading last = run.read(run.position() + run.whole(stretch.length), watch, "simulating");
  if (watch.expired()) throw OutOfTime{};
  Result result = run.estimate(last.sums - first.sums, false).result;
  if (started.open) started.open->restore(result);
  return result;
}

bool PairedRuns::has_endless_arcs() const { return family_->has_endless_arcs; }

double PairedRuns::warm_up() const { return family_->warm_up.length; }

double PairedRuns::job_length() const { return family_->job_length; }

double PairedRuns::least_length(int replications) const {
  return std::max(family_->least_length, family_->least_jobs / replications);
}

double PairedRuns::cost(double length) const { return family_->cost * length; }

double PairedRuns::overhead() const { return family_->overhead; }

int PairedRuns::lanes() const { return family_->lanes; }

}  // namespace tandemq::statistics
