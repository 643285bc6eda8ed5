#include "sim/setup/orders.hpp"

#include "model/wording.hpp"

namespace tandemq::sim {
namespace {

using Needs = std::vector<Requirements::Need>;

constexpr double kJobRounding = 1e-6;  // of a job, in sums of fractions

// Half a job that is due takes a whole one, and what is left over counts against later scrap.
double whole_jobs(double due) {
  const auto below = std::int64_t(due);
  return due <= 0 ? 0 : double(below + (due - double(below) > kJobRounding));
}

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
                     const RankedOrders& ranked)
    : requirements_(&requirements),
      ranked_(&ranked),
      queue_(ranked),
      states_(ranked.orders.size()),
      claims_(blueprint.products),
      sources_(requirements.sources,
               {std::vector<double>(states_.size()), std::vector<bool>(states_.size())}) {
  release_until(0);
  for (std::size_t k = 0; k < states_.size() && ranked.orders[k].stands.jobs > 0; ++k) {
    begin_next();
    const Outlook::Contents& stands = ranked.orders[k].stands;
    for (const auto& [source, jobs] : requirements.needs[blueprint.arcs[stands.arc].from]) {
      count_for(sources_[source], k, jobs * double(stands.jobs));
    }
  }
}

void OrderBook::release_next() {
  const std::size_t order = queue_.release_next();
  states_[order].stage = OrderState::kReleased;
  for (const auto& [source, jobs] : requirements_->per_good_job) {
    add(sources_[source], order, jobs * double(ranked_->orders[order].jobs));
  }
}

void OrderBook::begin_next() {
  const std::size_t order = queue_.take();
  states_[order].place = begun_.size();
  begun_.push_back(order);
  claim(order);
}

void OrderBook::claim(std::size_t order) {
  if (states_[order].stage != OrderState::kReleased) return;
  states_[order].stage = OrderState::kClaims;
  Claims& claims = claims_[ranked_->orders[order].product];
  if (claims.complete == claims.orders.size()) claims.lacking = ranked_->orders[order].jobs;
  claims.orders.push_back(order);
}

void OrderBook::add(Source& source, std::size_t order, double jobs) {
  source.total -= whole_jobs(source.due[order]);
  source.total += whole_jobs(source.due[order] += jobs);
  source.next = std::min(source.next, states_[order].place);
}

void OrderBook::count_for(Source& source, std::size_t order, double jobs) {
  claim(order);
  source.served[order] = true;
  add(source, order, -jobs);
  has_surplus_ |= source.due[order] < -kJobRounding;
}

int OrderBook::count_in(int node, int product) {
  const std::vector<RankedOrders::Order>& orders = ranked_->orders;
  for (const auto& [index, jobs] : requirements_->needs[node]) {
    Source& source = sources_[index];
    const auto needs_none = [&](std::size_t k) { return source.due[k] <= kJobRounding; };
    while (source.counted < orders.size() && needs_none(source.counted)) ++source.counted;
    std::size_t order = source.counted;
    if (product == kNoIndex) {
      const std::size_t last = std::max<std::size_t>(queue_.released().size(), 1) - 1;
      product = orders[order < orders.size() ? order : ranked_->by_release[last]].product;
    }
    while (order < orders.size() && (orders[order].product != product || needs_none(order))) {
      ++order;
    }
    has_surplus_ |= order == orders.size();
    if (order < orders.size()) count_for(source, order, jobs);
  }
  return product;
}

// A first station with a batch or a pack fills it up, even if fewer jobs are due.
OrderBook::Next OrderBook::next(int first) {
  Source& source = sources_[requirements_->source_of[first]];
  for (; source.total > 0; ++source.next) {
    if (source.next == begun_.size()) begin_next();
    if (source.due[begun_[source.next]] > kJobRounding) break;
  }
  const std::size_t order = begun_[source.next];
  const RankedOrders::Order& own = ranked_->orders[order];
  const double jobs = whole_jobs(source.due[order] / requirements_->worth[first]);
  return {order, own.product, std::int64_t(jobs), own.release};
}

void OrderBook::take(int first, std::size_t order, std::int64_t jobs) {
  Source& source = sources_[requirements_->source_of[first]];
  source.served[order] = true;
  add(source, order, -requirements_->worth[first] * double(jobs));
}

int OrderBook::take_one(int first) {
  const Next found = next(first);
  take(first, found.order, 1);
  return found.product;
}

// A job that no order has claimed goes to the first one that has been released.
std::optional<std::size_t> OrderBook::note_last_good(int product) {
  Claims& claims = claims_[product];
  if (claims.lacking == 0) {
    const std::vector<std::size_t>& own = ranked_->of_product[product];
    const auto stage = [&](std::size_t k) { return states_[own[k]].stage; };
    while (claims.skipped < own.size() && stage(claims.skipped) >= OrderState::kClaims) {
      ++claims.skipped;
    }
    std::size_t k = claims.skipped;
    while (k < own.size() && stage(k) != OrderState::kReleased) ++k;
    if (k == own.size()) return {};
    claim(own[k]);
  }
  if (--claims.lacking > 0) return {};
  const std::size_t order = claims.orders[claims.complete++];
  states_[order].stage = OrderState::kComplete;
  ++complete_;
  if (claims.complete < claims.orders.size()) {
    claims.lacking = ranked_->orders[claims.orders[claims.complete]].jobs;
  }
  return ranked_->orders[order].listed;
}

bool OrderBook::note_scrap(int node, int product) {
  const Claims& claims = claims_[product];
  if (claims.lacking == 0) return false;
  for (const auto& [index, jobs] : requirements_->needs[node]) {
    // Jobs of a later order of this product take the lost one's place, if any have been started.
    Source& source = sources_[index];
    std::size_t k = claims.orders.size() - 1;
    while (k > claims.complete && !source.served[claims.orders[k]]) --k;
    add(source, claims.orders[k], jobs);
  }
  return true;
}

void OrderBook::start_more() {
  const std::size_t order = *std::ranges::find_if(
      queue_.released(), [&](std::size_t k) { return states_[k].stage != OrderState::kComplete; });
  for (const auto& [index, jobs] : requirements_->per_good_job) {
    Source& source = sources_[index];
    if (source.total == 0) add(source, order, jobs - std::min(source.due[order], 0.0));
  }
}

bool OrderBook::is_running_out() const {
  return std::ranges::any_of(requirements_->per_good_job,
                             [&](const auto& need) { return sources_[need.source].total == 0; });
}

}  // namespace tandemq::sim
