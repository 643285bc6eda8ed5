#include "sim/events/orders.hpp"

#include <cmath>

#include "model/wording.hpp"

namespace tandemq::sim {
namespace {

using Needs = std::vector<Requirements::Need>;

constexpr double kJobRounding = 1e-6;  // of a job, in sums of fractions

// Parts of one job that was taken apart count once, and parts of different jobs add up.
void combine(Needs& all, const Needs& more, double factor, bool adds) {
  for (const auto& [source, jobs] : more) {
    const auto found = std::ranges::find(all, source, &Requirements::Need::source);
    if (found == all.end()) {
      all.push_back({source, jobs * factor});
    } else {
      found->jobs = adds ? found->jobs + jobs * factor : std::max(found->jobs, jobs * factor);
    }
  }
}

bool is_within(const Needs& some, const Needs& all) {
  return std::ranges::all_of(some, [&](const Requirements::Need& need) {
    return std::ranges::find(all, need.source, &Requirements::Need::source) != all.end();
  });
}

}  // namespace

Requirements::Requirements(const Blueprint& blueprint)
    : source_of(blueprint.nodes.size(), kNoIndex),
      worth(blueprint.nodes.size(), 1),
      needs(worth.size()) {
  // Makes `other`, which can take the place of `kept`, come from the same sources.
  const auto unite = [&](const Needs& kept, const Needs other, int node) {
    if (is_within(kept, other) || is_within(other, kept)) return;
    if (kept.size() > 1 || other.size() > 1) {
      throw Error(Error::Kind::kUnsupported,
                  "orders cannot be split between the different assemblies that reach " +
                      shown(blueprint.plant.nodes[node].name) + "; give a number of jobs instead");
    }
    const auto [source, jobs] = kept[0];
    const double rate = jobs / other[0].jobs;
    for (std::size_t i = 0; i < needs.size(); ++i) {
      if (source_of[i] == other[0].source) source_of[i] = source, worth[i] *= rate;
      for (Need& need : needs[i]) {
        if (need.source == other[0].source) need = {source, need.jobs * rate};
      }
    }
  };
  std::vector<bool> is_piece(needs.size());
  for (const int i : blueprint.graph.order) {
    const NodePlan& node = blueprint.nodes[i];
    Needs own;
    if (node.first) own.push_back({source_of[i] = sources++, 1});
    for (const int a : node.inputs) {
      if (blueprint.graph.backward[a]) continue;
      const int from = blueprint.arcs[a].from;
      if (node.merges) unite(own, needs[from], i);
      const bool adds = !node.merges && !(is_piece[i] && is_piece[from]);
      combine(own, needs[from], blueprint.arcs[a].quantity, adds);
      is_piece[i] = is_piece[i] || is_piece[from];
    }
    for (Need& need : own) need.jobs *= double(node.pack) / node.yields;
    needs[i] = std::move(own);
    if (node.route == NodePlan::kEvery && node.outputs.size() > 1) is_piece[i] = true;
  }
  for (const int i : blueprint.graph.order) {
    if (blueprint.graph.exit_share[i] == 0) continue;
    unite(per_good_job, needs[i], i);
    combine(per_good_job, needs[i], 1, false);
  }
}

OrderBook::OrderBook(const Blueprint& blueprint, const Requirements& requirements,
                     std::span<const Campaign> orders)
    : requirements_(requirements),
      orders_(orders),
      orders_of_(blueprint.products),
      sources_(requirements.sources) {
  for (std::size_t k = 0; k < orders.size(); ++k) orders_of_[orders[k].product].push_back(k);
}

void OrderBook::restart(std::span<double> times) {
  times_ = times;
  open_orders_ = orders_.size();
  complete_of_.assign(orders_of_.size(), 0);
  lacking_.clear();
  for (const Campaign& order : orders_) lacking_.push_back(order.jobs);
  for (Source& source : sources_) {
    source.due.assign(orders_.size(), 0);
    source.total = source.next = source.reached = 0;
  }
  for (const auto& [source, jobs] : requirements_.per_good_job) {
    for (std::size_t k = 0; k < orders_.size(); ++k) {
      add(sources_[source], k, jobs * double(orders_[k].jobs));
    }
  }
}

// Half a job that is due takes a whole one, and what is left over counts against later scrap.
void OrderBook::add(Source& source, std::size_t order, double jobs) {
  const auto whole_jobs = [&] {
    return std::max(std::ceil(source.due[order] - kJobRounding), 0.0);
  };
  source.total -= whole_jobs();
  source.due[order] += jobs;
  source.total += whole_jobs();
  source.next = std::min(source.next, order);
}

std::size_t OrderBook::next_order(Source& source) const {
  while (source.next + 1 < orders_.size() && source.due[source.next] <= kJobRounding) ++source.next;
  return source.next;
}

// A first station with a batch or a pack fills it up, even if fewer jobs are due.
bool OrderBook::has_jobs(int first) const {
  return sources_[requirements_.source_of[first]].total > 0;
}

int OrderBook::release(int first) {
  Source& source = sources_[requirements_.source_of[first]];
  const std::size_t order = source.total > 0 ? next_order(source) : source.next;
  source.reached = std::max(source.reached, order);
  add(source, order, -requirements_.worth[first]);
  return orders_[order].product;
}

int OrderBook::count_in(int node, int product) {
  for (const auto& [index, jobs] : requirements_.needs[node]) {
    Source& source = sources_[index];
    std::size_t order = next_order(source);
    if (product == kNoIndex) product = orders_[order].product;
    while (order < orders_.size() &&
           (orders_[order].product != product || source.due[order] <= kJobRounding)) {
      ++order;
    }
    if (order == orders_.size()) continue;
    source.reached = std::max(source.reached, order);
    add(source, order, -jobs);
  }
  return product;
}

bool OrderBook::note_exit(int node, int product, bool good, double time) {
  const std::vector<std::size_t>& own = orders_of_[product];
  std::size_t& complete = complete_of_[product];
  if (complete == own.size()) return false;
  if (good) {
    if (--lacking_[own[complete]] == 0) times_[own[complete++]] = time, --open_orders_;
    return false;
  }
  for (const auto& [index, jobs] : requirements_.needs[node]) {
    // Jobs of a later order of this product take the lost one's place, if any have been released.
    Source& source = sources_[index];
    const auto later = std::upper_bound(own.begin() + complete + 1, own.end(), source.reached);
    add(source, later[-1], jobs);
  }
  return true;
}

void OrderBook::release_more() {
  const std::size_t order =
      std::ranges::find_if(lacking_, [](auto jobs) { return jobs > 0; }) - lacking_.begin();
  for (const auto& [index, jobs] : requirements_.per_good_job) {
    Source& source = sources_[index];
    if (source.total == 0) add(source, order, jobs - std::min(source.due[order], 0.0));
  }
}

bool OrderBook::is_running_out() const {
  return std::ranges::any_of(requirements_.per_good_job,
                             [&](const auto& need) { return sources_[need.source].total == 0; });
}

}  // namespace tandemq::sim
