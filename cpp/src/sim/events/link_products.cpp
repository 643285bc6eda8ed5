// Which product a new job is, and the changeovers between products.
#include "sim/events/link_run.hpp"
#include "sim/setup/orders.hpp"

namespace tandemq::sim {
namespace {

// An endless arc remembers this many runs of products. Then it forgets what comes until half of
// them are used up, so that only one campaign in a thousand is cut short.
constexpr std::size_t kMostRuns = 2048;

}  // namespace

void LinkRun::wake_first_stations() {
  for (const int i : blueprint_.graph.first) wake(nodes_[i]);
}

int LinkRun::next_product(NodeState& node) {
  if (book_) {
    const int product = book_->take_one(node.plan->index);
    if (!book_->has_jobs(node.plan->index)) halt();
    return product;
  }
  if (blueprint_.products == 1) return 0;
  if (blueprint_.plant.sequence.empty()) {
    const int product = blueprint_.product_of(node.mix.uniform());
    ++mix_draws_[product];
    return product;
  }
  return blueprint_.next_in_sequence(node.campaign, node.campaign_jobs);
}

double LinkRun::changeover_time(Server& server, int product) {
  const int last = std::exchange(server.product, product);
  if (last == product || last == kNoIndex) return 0;
  NodeState& node = node_of(server);
  const Duration* const duration = node.plan->changeover_between(last, product);
  if (!duration) return 0;
  const double drawn = node.changeover.time(*duration);
  node.work_excess += drawn - duration->mean;
  return drawn;
}

void LinkRun::remember_product(ArcState& arc, int product) {
  Fifo<ProductRun>& runs = arc.runs;
  if (arc.forgets && runs.size() > kMostRuns / 2) return;
  arc.forgets = false;
  if (!runs.empty() && runs[runs.size() - 1].product == product) {
    ++runs[runs.size() - 1].jobs;
  } else if (runs.size() < kMostRuns) {
    runs.push({product, 1});
  } else {
    arc.forgets = true;
  }
}

// Until its source has caught up, an endless arc repeats its last product.
int LinkRun::recall_product(ArcState& arc) {
  if (arc.runs.empty()) return arc.last_product;
  arc.last_product = arc.runs[0].product;
  if (--arc.runs[0].jobs == 0) arc.runs.pop();
  return arc.last_product;
}

}  // namespace tandemq::sim
