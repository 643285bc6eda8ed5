#include "planning/buffers/scorer.hpp"

#include "analytic/flow/flow.hpp"
#include "evaluate/choice.hpp"
#include "statistics/series_replications.hpp"

namespace tandemq::planning::buffers {
namespace {

// A rough run's jobs per unit of SCV. Throughput is flat near the best plan, so a plan that noise
// has moved a little from there loses very little.
constexpr double kRoughJobs = 30'000, kFineFactor = 8;
constexpr double kRounds = 3;  // for which a search is sized where plans cannot share samples

Figures finite(Figures figures) {
  for (double& each : figures) each = std::clamp(each, kLocked[0], kLocked[1]);
  return figures;
}

}  // namespace

Scorer::Scorer(const Space& space, Tools& tools, const Plan& typical, double effort)
    : space_(space),
      tools_(tools),
      typical_(space.plant_with(typical)),
      effort_(effort),
      round_(3 * double(typical.size() + 1)) {
  // What a round may cost to be exact. A plant gets more, since its simulation is slower.
  const double worth = space.is_series ? 1e8 : 4e8;
  const bool has_store = std::ranges::count(typical_.arcs, kUnlimited, &Arc::places) > 0;
  MethodChoice choice(typical_, {}, tools.evaluator.watch().unlimited());
  exact_cost_ = choice.exact_cost();
  // Only solving shows whether the jobs in an unlimited link have a bound.
  is_solvable_ = exact_cost_ * round_ <= worth && (!has_store || choice.exactly(exact_cost_));
  // A round of decompositions grows with the cube of the stations.
  const bool suits_flow = typical_.nodes.size() <= 30 && !has_store &&
                          !(features_of(typical_) & ~flow::kSupported) &&
                          !flow::refusal(typical_) && !flow::misfit(typical_);
  if (space.is_series && !is_flow(typical_)) stand_in_ = stand_in(typical_);
  use(stand_in_ ? kScreen : is_solvable_ ? kChain : suits_flow ? kFlow : kRuns);
  // On a longer line a search adds little to a scaled plan.
  is_cheap = stand_in_ ? typical_.nodes.size() <= 50
                       : suits_flow || (is_solvable_ && 8 * exact_cost_ * round_ <= worth);
}

void Scorer::refine() {
  is_fine_ = true;
  if (way_ != kChain) use(is_solvable_ ? kChain : stand_in_ ? kScreen : kRuns);
}

void Scorer::use(Way way) {
  way_ = way, known.clear(), screen.reset(), correction_ = {1, 1, 1};
  traces = false, can_probe = true, is_noisy = way == kRuns && !space_.is_series;
  most_plans_ = INFINITY;
  if (way == kChain) {
    resolution = kExact;
    if (!space_.is_series) most_plans_ = 3e9 / exact_cost_;
  } else if (way == kFlow) {
    resolution = 1e-5, most_plans_ = 2 * kRounds * round_ * std::pow(std::min(effort_, 1.0), 2);
  } else if (way == kScreen) {
    resolution = is_fine_ ? 5e-5 : 2e-4, size_screen();
  } else {
    resolution = is_fine_ ? 1e-4 : 5e-4;
  }
}

void Scorer::size_screen() {
  // The most work for a round, and the plans of one that the critical path suggests.
  constexpr double kRoundNanoseconds = 1.2e8, kTracedRound = 12;
  constexpr double kFewestJobs = 256, kNanosecondsPerServer = 0.12;
  const Line& line = *stand_in_;
  double warm_up = statistics::warm_up_jobs(line) / 4, servers = 0;
  double jobs = std::max(kRoughJobs * std::max(statistics::variability(line), 0.3),
                         statistics::least_jobs({typical_, *as_series(typical_)}) / kFineFactor);
  for (const Station& station : line.stations) {
    servers += station.servers;
    // A fine run sees 300 failures of each station that is down for a quarter percent of its time.
    if (station.failures && availability(station) < 0.9975)
      jobs = std::max(jobs, 300 / kFineFactor * station.failures->up.mean / station.service.mean);
  }
  jobs = std::max(effort_ * (is_fine_ ? kFineFactor : 1) * jobs / Screen::kReplications, warm_up);
  const double work = kNanosecondsPerServer * servers * Screen::kReplications * (warm_up + jobs);
  const double plans = effort_ * (is_fine_ ? 1 : 0.25) * kRoundNanoseconds / work;
  // The critical path says nothing of lead times, and saves nothing on a short line.
  traces = space_.spends_all() && round_ > kTracedRound;
  can_probe = !traces || plans >= round_ / 2;
  const double affordable = plans / (can_probe ? round_ : kTracedRound);
  const double shrink = std::min(std::max(affordable, kFewestJobs / (warm_up + jobs)), 1.0);
  warm_up *= shrink, jobs *= shrink;
  const double room = Screen::stored_jobs(line) - warm_up - 2;
  if (!can_probe && room > warm_up) jobs = std::min(jobs, room);  // else each round would draw anew
  screen.emplace(line, tools_.evaluator.options(), is_fine_, warm_up, jobs, tools_.samples);
}

Means Scorer::figures(const Plans& plans, const Watch& watch) {
  watch.poll()();
  Plans fresh;
  for (const Plan& plan : plans) {
    if (!known.contains(plan)) fresh.push_back(plan);
  }
  std::ranges::sort(fresh);
  fresh.erase(std::unique(fresh.begin(), fresh.end()), fresh.end());
  if (!fresh.empty()) {
    if (watch.expired()) throw OutOfTime{};
    const Means found = screen ? screen->measure(fresh, watch) : measure(fresh, watch);
    for (std::size_t k = 0; k < fresh.size(); ++k) known[std::move(fresh[k])] = finite(found[k]);
  }
  Means all;
  for (const Plan& plan : plans) {
    Figures& own = all.emplace_back(known.at(plan));
    for (std::size_t f = 0; f < own.size(); ++f) own[f] *= correction_[f];
  }
  return all;
}

void Scorer::calibrate(const Plan& plan, const Figures& precise, const Watch& watch) {
  const Figures own = figures({plan}, watch)[0];
  if (known.at(plan)[0] == kLocked[0]) return;
  for (std::size_t f = 0; f < own.size(); ++f) correction_[f] *= finite(precise)[f] / own[f];
}

Means Scorer::measure(const Plans& plans, const Watch& watch) {
  constexpr std::size_t kAtOnce = 64;  // since thousands of long lines would fill memory
  const EvaluateOptions& options = tools_.evaluator.options();
  if (way_ == kChain) tools_.lockups.check(plans);
  const double cost = way_ == kRuns ? cost_of_run(watch) : 0;
  Means all(plans.size(), kLocked);
  for (std::size_t next = 0; next < plans.size();) {
    std::vector<Plant> plants;
    std::vector<std::size_t> rows;
    for (; next < plans.size() && plants.size() < kAtOnce; ++next) {
      if (way_ == kChain && !tools_.lockups.is_safe(plans[next])) continue;
      try {
        plants.push_back(space_.plant_with(plans[next])), rows.push_back(next);
      } catch (const Error&) {  // it cannot start with these buffers
      }
    }
    const std::vector<const Plant*> some = addresses_of(plants);
    const Means found = way_ == kChain  ? solved_means(some, options, watch)
                        : way_ == kFlow ? decomposed_means(some, options.threads, watch)
                                        : runs_->means(some, cost, is_fine_, watch);
    for (std::size_t k = 0; k < rows.size(); ++k) all[rows[k]] = found[k];
  }
  return all;
}

double Scorer::cost_of_run(const Watch& watch) {
  const EvaluateOptions& options = tools_.evaluator.options();
  try {
    if (!runs_) {
      runs_.emplace(typical_, std::array{&typical_}, Figure::kThroughput, options.seed,
                    options.threads, watch.part(0.9));
    }
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::kConvergence) throw;
    throw OutOfTime{};  // not one job was finished in time
  }
  const double work = effort_ * (is_fine_ ? 8e7 : 7e7), plans = kRounds * round_;
  const double jobs = effort_ * (is_fine_ ? kFineFactor : 1) * kRoughJobs *
                      std::max(statistics::Scales(typical_).variability, 0.3);
  const double cost = std::max(std::min(work / plans, runs_->cost(jobs)), runs_->least_cost());
  most_plans_ = std::max(work / cost, plans / 2);
  return cost;
}

Means Scorer::sharper(const Plans& plans, const Watch& watch) {
  constexpr double kRunNanoseconds = 4e6;
  Means all = figures(plans, watch);
  std::vector<Plant> plants;
  for (const Plan& plan : plans) plants.push_back(space_.plant_with(plan));
  const double before = cost_of_run(watch), cost = std::max(before, effort_ * kRunNanoseconds);
  const Means again = runs_->means(addresses_of(plants), cost, 2, watch);
  for (std::size_t k = 0; k < all.size(); ++k) {
    for (std::size_t f = 0; f < correction_.size(); ++f)
      all[k][f] += (finite(again[k])[f] * correction_[f] - all[k][f]) * cost / (before + cost);
  }
  return all;
}

}  // namespace tandemq::planning::buffers
