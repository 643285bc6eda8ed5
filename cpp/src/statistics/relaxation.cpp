#include "statistics/relaxation.hpp"

#include <numeric>

#include "model/graph.hpp"
#include "statistics/plant_scales.hpp"

namespace tandemq::statistics {
namespace {

// A level's variance over its free one. It is 0.06 in a stretch of three relaxation times, and 0.2
// in a stretch of one.
constexpr double kSettledRatio = 0.05, kPlainlyUnsettledRatio = 0.2;
// Per job. Without these a plant with constant times could never count as settled.
constexpr double kLeastVariance = 1e-4, kLeastDrift = 1e-6;
// A change in a level by less than this part of the WIP does not show in the sojourn time.
constexpr double kNegligible = 0.005;
// A free level keeps a correlation of 0.75 from one stretch to the next. One that is all but
// perfect shows differences that last for ever, such as the phases of constant stops.
constexpr double kFadedCorrelation = 0.55, kLastingCorrelation = 0.95;
// An unlimited queue reaches a fifth of its long-run level in a hundredth of its relaxation time.
constexpr double kUnlimitedGrowth = 4;

double mean_of(const Column& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / double(values.size());
}

double covariance(const Column& one, const Column& other) {
  const double mean = mean_of(one), other_mean = mean_of(other);
  double sum = 0;
  for (std::size_t r = 0; r < one.size(); ++r) sum += (one[r] - mean) * (other[r] - other_mean);
  return sum / double(one.size() - 1);
}

double variance(const Column& values) { return covariance(values, values); }

// The most that the true mean can be from 0.
double reach_of(const Column& values) {
  const Regression plain(values.size());
  return std::abs(plain.mean(values)) + length(plain.noise(values));
}

// The quantile of a density on [0, 1] that is proportional to exp(slope x).
double tilted_quantile(double slope, double chance) {
  if (std::abs(slope) < 1e-6) return chance;
  if (slope > 0) return 1 - tilted_quantile(-slope, 1 - chance);
  return std::min(std::log1p(chance * std::expm1(slope)) / slope, 1.0);
}

QueueSet or_none(QueueSet flags) {
  return std::ranges::count(flags, true) > 0 ? flags : QueueSet{};
}

// A measured flow, with each replication's part in its relative error.
struct Rate {
  double value;
  Column noise;

  Rate times(const Rate& other, double power = 1) const {
    Rate product{value * std::pow(other.value, power), noise};
    add(product.noise, power, other.noise);
    return product;
  }
  Rate over(const Rate& other) const { return times(other, -1); }
  void lower_to(Rate other) {
    if (other.value < value) *this = std::move(other);
  }
};

Rate rate_of(const Column& values, const Regression& fit, double least) {
  Rate rate{std::max(fit.mean(values), least), fit.noise(values)};
  for (double& part : rate.noise) part /= rate.value;
  return rate;
}

}  // namespace

Relaxation::Relaxation(const Replications& run, const SumTable& sums, const Estimate& estimate)
    : run_(run),
      plant_(run.plant()),
      estimate_(estimate),
      queues_(run.queues(sums)),
      elapsed_(mean_of(sums.column(kElapsed))),
      jobs_(elapsed_ * (estimate.result.throughput + estimate.result.scrap_rate)) {
  // The measured variance of a flow also has its periodic losses, which move no level for good. The
  // model's has only chance, but that of all stations. So each of them is an upper bound.
  const double by_model = diffusion_bound(plant_, estimate.service_rates) / elapsed_;
  double of_total = kLeastVariance * jobs_;
  for (std::size_t k = 0; k < queues_.size(); ++k) {
    const double jobs = flow(k), measured = variance(queues_[k].in) + variance(queues_[k].out);
    free_variance_.push_back(std::max(std::min(measured, by_model * jobs * jobs),
                                      kLeastVariance * std::max(jobs, jobs_)));
    of_total = std::max(of_total, free_variance_[k] * std::pow(std::min(jobs_ / jobs, 1.0), 2));
  }
  free_variance_.push_back(of_total);
}

double Relaxation::flow(std::size_t queue) const {
  return std::max((mean_of(queues_[queue].in) + mean_of(queues_[queue].out)) / 2, 1e-9);
}

bool Relaxation::holds_carriers(std::size_t queue) const {
  return queue < plant_.arcs.size() && plant_.arcs[queue].carriers > 0;
}

int Relaxation::target(std::size_t queue) const {
  return queue < plant_.arcs.size() ? plant_.arcs[queue].to : run_.graph().entry;
}

double Relaxation::room(std::size_t queue) const {
  if (queue >= plant_.arcs.size()) return double(plant_.entry_buffer);
  double places = double(plant_.arcs[queue].places);
  if (run_.graph().first.size() == 1 && !has_lots(plant_)) {
    places = std::min(places, double(plant_.wip_limit));
  }
  for (const CarrierLoop& loop : run_.graph().loops) {
    const auto at = std::ranges::find(loop.arcs, int(queue));
    if (at == loop.arcs.end()) continue;
    const double each = loop.per_job_in_arc[at - loop.arcs.begin()];
    places = std::min(places, double(plant_.arcs[loop.arc].carriers) / each);
  }
  return places;
}

// In jobs as they leave the plant. A long line forgets its total later than any one level.
Column Relaxation::total_level(const std::vector<Queue>& queues) const {
  Column total(run_.rows());
  for (std::size_t k = 0; k < queues.size(); ++k) {
    if (!holds_carriers(k)) add(total, std::min(jobs_ / flow(k), 1.0), queues[k].level);
  }
  return total;
}

Unsettled Relaxation::unsettled(const std::vector<Queue>& before) const {
  const Column total = total_level(queues_);
  const double wip = mean_of(total) + 1,
               noise_factor = t_quantile(int(total.size()) - 1) / std::sqrt(double(total.size()));
  // `half_widths` is the margin for noise, which must be wider for each of many queues than for
  // one.
  const auto moves = [&](const Column& earlier, const Column& level, double free, double negligible,
                         double half_widths) {
    const double spread = variance(level), then = variance(earlier);
    if (spread > kSettledRatio * free) return true;
    const double shared = covariance(earlier, level);
    const double change = std::max(spread + then - 2 * shared, 0.0);
    // A long stop can make the flows vary far more than the level, so the ratio is not enough.
    const double correlation = shared / std::sqrt(spread * then);
    if (correlation > kFadedCorrelation && correlation < kLastingCorrelation &&
        spread > negligible * negligible && change > kSettledRatio * kLeastVariance * jobs_) {
      return true;
    }
    // A drift that chance does not outrun shows in the mean, however small it is beside the WIP.
    const double by_chance = 0.05 * std::sqrt(std::max(free - kLeastVariance * jobs_, 0.0));
    return std::abs(mean_of(level) - mean_of(earlier)) >
           std::max(half_widths * noise_factor * std::sqrt(change),
                    std::min(negligible, by_chance + kLeastDrift * jobs_));
  };
  QueueSet flags(queues_.size());
  for (std::size_t k = 0; k < queues_.size(); ++k) {
    const double negligible = kNegligible * wip * std::max(flow(k) / jobs_, 1.0);
    flags[k] = moves(before[k].level, queues_[k].level, free_variance_[k], negligible, 1.8);
  }
  const bool any_moves = std::ranges::count(flags, true) > 0;
  if (any_moves && !plant_.is_shop()) return {flags};
  Column change = total_level(before);
  if (!any_moves && !moves(change, total, free_variance_.back(), 0.4 * kNegligible * wip, 1.2))
    return {};
  // The total's start fades as a power of time where each buffer follows its neighbours closely,
  // and in a shop, whose loads are known to be below 1.
  add(change, -1, total);
  return {QueueSet(queues_.size(), true),
          kBiasPerDrift * reach_of(change) / (plant_.is_shop() ? estimate_.result.wip : wip)};
}

QueueSet Relaxation::plainly_unsettled() const {
  QueueSet flags(queues_.size());
  for (std::size_t k = 0; k < queues_.size(); ++k) {
    flags[k] = variance(queues_[k].level) > kPlainlyUnsettledRatio * free_variance_[k];
  }
  return or_none(std::move(flags));
}

// An unsettled buffer may fill, and then all before it may. Or it may drain, and all after it too.
double Relaxation::sojourn_gap(const QueueSet& unsettled) const {
  const Graph& graph = run_.graph();
  const Result& result = estimate_.result;
  if (std::isinf(result.sojourn)) return 0;
  QueueSet fills = unsettled, drains = unsettled;
  const auto any_of = [](const std::vector<int>& arcs, const QueueSet& flags) {
    return std::ranges::any_of(arcs, [&](int a) { return flags[a]; });
  };
  for (auto i = graph.order.rbegin(); i != graph.order.rend(); ++i) {
    if (!any_of(graph.jobs_out[*i], fills)) continue;
    for (const int a : graph.jobs_in[*i]) fills[a] = fills[a] || !graph.backward[a];
    if (*i == graph.entry && plant_.arrivals) fills.back() = true;
  }
  for (const int i : graph.order) {
    if (!any_of(graph.jobs_in[i], drains)) continue;
    for (const int a : graph.jobs_out[i]) drains[a] = true;
  }
  QueueSet in_loop(queues_.size());
  for (const CarrierLoop& loop : graph.loops) {
    for (const int a : loop.arcs) in_loop[a] = true;
  }

  const double started = estimate_.service_rates[graph.entry] * elapsed_;
  double up = 0, up_in_loops = 0, free_carriers = 0, down = 0;
  for (std::size_t k = 0; k < queues_.size(); ++k) {
    // By Little's law. Only lots make a flow larger than the plant's without longer stays.
    const double least = std::min(jobs_, std::max(started, 1e-9));
    const double per_job = elapsed_ / (has_lots(plant_) ? std::max(flow(k), least) : jobs_);
    const double level = mean_of(queues_[k].level), places = room(k);
    if (holds_carriers(k)) {
      free_carriers += level * per_job;
      continue;
    }
    const double more = places >= double(kUnlimited) ? kUnlimitedGrowth * level : places - level;
    if (fills[k]) (in_loop[k] ? up_in_loops : up) += std::max(more, 0.0) * per_job;
    if (drains[k]) down += level * per_job;
  }
  up += std::min(up_in_loops, free_carriers);
  if (!plant_.arrivals && !plant_.is_shop() && graph.first.size() == 1 && !has_lots(plant_)) {
    up = std::min(up, double(plant_.wip_limit) / result.throughput - result.sojourn);
  }
  return std::max({up, run_.starts_empty() ? 0 : down, kNegligible * result.sojourn}) /
         result.sojourn;
}

// While buffers fill, the long-run flow lies between the one into them and the one out of them.
double Relaxation::throughput_gap(const QueueSet& unsettled) const {
  Column total(run_.rows());
  double gap = 0;
  for (std::size_t k = 0; k < queues_.size(); ++k) {
    if (!unsettled[k] || holds_carriers(k)) continue;
    Column net(total.size());
    add(net, 1 / std::max(flow(k), jobs_), queues_[k].in);
    add(net, -1 / std::max(flow(k), jobs_), queues_[k].out);
    gap = std::max(gap, reach_of(net));
    add(total, 1, net);
  }
  return std::max(gap, reach_of(total));
}

// For each queue, how much more its source could bring than its target could take, over its flow.
// A station could do more by the share that it waits for the queue, or for another that has not
// settled, if those beyond it can too.
std::vector<double> Relaxation::drifts(const QueueSet& unsettled, const Regression& fit) const {
  const Graph& graph = run_.graph();
  std::vector<Rate> in, out;
  for (const Queue& queue : queues_) {
    in.push_back(rate_of(queue.in, fit, 1e-9));
    out.push_back(rate_of(queue.out, fit, 1e-9));
  }
  const auto without = [&](const Rate& rate, const Column& waits, const std::vector<int>& others,
                           Column Queue::* other_waits) {
    Column rest(waits.size(), 1);
    add(rest, -1, waits);
    const auto open = std::ranges::find_if(others, [&](int b) { return unsettled[b]; });
    if (open != others.end()) add(rest, -1, queues_[*open].*other_waits);
    return rate.over(rate_of(rest, fit, 1e-3));
  };
  std::vector<Rate> supply = in, demand(queues_.size(), {INFINITY, Column(run_.rows())});
  for (const int i : graph.order) {
    for (const int a : graph.jobs_out[i]) {
      supply[a] = without(in[a], queues_[a].blocked, graph.jobs_in[i], &Queue::starved);
      for (const int b : graph.jobs_in[i]) {
        if (!graph.backward[b]) supply[a].lower_to(in[a].times(supply[b]).over(out[b]));
      }
      if (i == graph.entry && plant_.arrivals)
        supply[a].lower_to(in[a].times(in.back()).over(out.back()));
    }
  }
  const auto set_demand = [&](std::size_t k) {
    const int i = target(k);
    demand[k] = without(out[k], queues_[k].starved, graph.jobs_out[i], &Queue::blocked);
    for (const int b : graph.jobs_out[i]) demand[k].lower_to(out[k].times(demand[b]).over(in[b]));
    for (const int b : graph.jobs_in[i]) {
      const bool is_other_part = b != int(k) && plant_.nodes[i].join == Join::kAll;
      if (is_other_part) demand[k].lower_to(out[k].times(supply[b]).over(out[b]));
    }
  };
  for (auto i = graph.order.rbegin(); i != graph.order.rend(); ++i) {
    for (const int a : graph.jobs_in[*i]) set_demand(a);
  }
  if (plant_.arrivals) set_demand(plant_.arcs.size());
  std::vector<double> drifts;
  for (std::size_t k = 0; k < queues_.size(); ++k) {
    // A buffer that is filled in error drains slowly, so the doubt counts against filling.
    const double doubt = length(supply[k].over(demand[k]).noise);
    drifts.push_back((supply[k].value - demand[k].value) / flow(k) - doubt);
  }
  return drifts;
}

std::vector<simulation::Start> Relaxation::likely_starts(const QueueSet& unsettled,
                                                         const Regression& fit) const {
  const Graph& graph = run_.graph();
  const std::vector<double> drift = drifts(unsettled, fit);
  double cards = double(plant_.wip_limit);
  for (const CarrierLoop& loop : graph.loops) {
    cards = std::min(cards, double(plant_.arcs[loop.arc].carriers));
  }
  std::vector<std::pair<std::size_t, int>> way;  // each queue with its source, in the order of flow
  if (plant_.arrivals) way.emplace_back(plant_.arcs.size(), kNoIndex);
  for (const int i : graph.order) {
    for (const int a : graph.jobs_out[i]) {
      if (!graph.backward[a]) way.emplace_back(a, i);
    }
  }
  // Levels that share carriers or cards are drawn in turn, each given the others (Gibbs sampling).
  const int sweeps = cards < double(kUnlimited) ? 6 : 1;
  std::vector<simulation::Start> starts(run_.count);
  for (int r = 0; r < run_.count; ++r) {
    std::vector<double> levels(queues_.size());
    double left = cards;
    for (int sweep = 0, purpose = 0; sweep < sweeps; ++sweep) {
      for (const auto& [k, source] : way) {
        const double places = std::min(room(k), source == kNoIndex ? INFINITY : left + levels[k]);
        if (places >= double(kUnlimited) / 2) continue;
        const double slope = 2 * drift[k] * flow(k) / free_variance_[k] * places;
        const double level = places * tilted_quantile(slope, run_.share(r, ++purpose));
        if (source != kNoIndex) left += levels[k] - level;
        levels[k] = level;
      }
    }
    std::vector<double>& held = starts[r].held_until;
    held.resize(plant_.nodes.size());
    for (const auto& [k, source] : way) {
      const double filling = levels[k] * elapsed_ / std::max(flow(k), jobs_);
      held[target(k)] =
          std::max(held[target(k)], filling + (source == kNoIndex ? 0 : held[source]));
    }
  }
  return starts;
}

}  // namespace tandemq::statistics
