// Setting the links up.
#include "sim/events/link_run.hpp"

namespace tandemq::sim {

LinkRun::LinkRun(const Blueprint& blueprint, const Options& options)
    : Floor(blueprint, options),
      nodes_(blueprint.nodes.size()),
      arcs_(blueprint.arcs.size()),
      counts_levels_(options.level_histograms) {
  if (blueprint.features & ~kLinkFeatures)
    require_only(blueprint.plant, kLinkFeatures, "simulation");
  std::size_t loads = 0;
  for (const NodePlan& plan : blueprint.nodes) loads += std::size_t(plan.servers) * plan.batch;
  loads_.resize(loads);
  Job* load = loads_.data();
  for (const NodePlan& plan : blueprint.nodes) {
    NodeState& node = nodes_[plan.index];
    add_station(node);
    if (!plan.inputs.empty()) node.input = &arcs_[plan.inputs[0]];
    if (!plan.outputs.empty()) node.output = &arcs_[plan.outputs[0]];
    std::int64_t parts = 0;
    for (const int a : plan.inputs) parts += blueprint.arcs[a].quantity;
    node.takes_next = !plan.merges && parts == 1 && plan.carriers_in.empty();
    node.takes_more = !plan.carriers_in.empty() || (!plan.merges && parts > 1);
    node.passes_on = plan.route == NodePlan::kEvery && plan.scrap == 0 && plan.returns.empty();
    node.direct = is_direct(plan);
    for (Server& server : node.all_servers()) server.jobs = std::exchange(load, load + plan.batch);
  }
  for (std::size_t a = 0; a < arcs_.size(); ++a) {
    const ArcPlan& plan = blueprint.arcs[a];
    arcs_[a].plan = &plan;
    arcs_[a].source = plan.from == kNoIndex ? nullptr : &nodes_[plan.from];
    arcs_[a].target = &nodes_[plan.to];
    arcs_[a].places = plan.places;
  }
  for (auto node = nodes_.rbegin(); node != nodes_.rend(); ++node) {
    // A job that arrives as a server becomes free counts towards the levels.
    if (!node->plan->controlled) add_timers(*node);
    for (const auto* inputs : {&node->plan->inputs, &node->plan->carriers_in}) {
      for (const int a : *inputs) {
        if (blueprint_.arcs[a].transit > 0) arcs_[a].timer = add_timer(Timer::kTransit, a);
      }
    }
    if (node->plan->controlled) add_timers(*node);
  }
  if (blueprint_.entry != kNoIndex) add_timer(Timer::kArrival, 0);
  timers_ = Timers(timer_owners_.size());
}

bool LinkRun::is_direct(const NodePlan& node) const {
  using namespace feature;
  constexpr Features kOfStation = kServers | kScrap | kBreakdowns | kCycleStops | kSeveralStops |
                                  kRepairCrews | kAssembly | kMerge | kProductTimes |
                                  feature::kChangeover | kOperator | kAttended | kCalendar |
                                  kSplitAll | kSplitFree;
  constexpr Features kIntoMerge = kShares | kCarriers, kOfLink = kIntoMerge | kQuantity;
  const auto is_simple = [&](int a) {
    const ArcPlan& arc = blueprint_.arcs[a];
    return (arc.kind == ArcPlan::kJobs || arc.kind == ArcPlan::kCarriers) &&
           !(arc.features & ~(arc.to == node.index && node.merges ? kIntoMerge : kOfLink)) &&
           !arc.uses_free_servers && !arc.offered && arc.carriers <= arc.places &&
           arc.returns.empty();
  };
  for (const auto* arcs : {&node.inputs, &node.outputs, &node.carriers_in, &node.carriers_out}) {
    if (!std::ranges::all_of(*arcs, is_simple)) return false;
  }
  // What the plant as a whole asks of a station shows in `seats`.
  constexpr Features kOfPlant =
      kArrivals | kBlocking | kWipLimit | kLinks | kCrews | kSequence | kMix | kCalendar;
  return !(blueprint_.own_features & ~kOfPlant) && !(node.features & ~kOfStation) && !node.seats &&
         !counts_levels_ && (node.outputs.size() < 2 || node.route == NodePlan::kShares);
}

void LinkRun::restart(const Replication& replication, const Beginning& beginning) {
  good_jobs_to_halt_ = kNever;
  for (ArcState& arc : arcs_) {
    arc.jobs.clear(), arc.holders.clear(), arc.arrivals.clear(), arc.runs.clear();
    arc.size = arc.plan->kind == ArcPlan::kEndless ? kUnlimited : arc.plan->carriers;
    arc.level = arc.placed = std::min(arc.plan->carriers, arc.places);
    for (auto extra = arc.placed; extra < arc.plan->carriers; ++extra) arc.holders.push(nullptr);
    arc.absent = arc.plan->transit > 0 ? arc.size - arc.placed : 0;
    arc.given = arc.taken = arc.owed = 0;
    arc.last_product = blueprint_.plant.sequence.empty() ? 0 : blueprint_.plant.sequence[0].product;
    arc.forgets = arc.stands = false;
    arc.full_since = kNever, arc.stood = 0;
  }
  for (NodeState& node : nodes_) node.seated = node.reserved = 0;
  restart_floor(replication, beginning);
  for (NodeState& node : nodes_) restart_node(node);
  if (blueprint_.entry != kNoIndex) {
    gaps_.start(replication_, stream_name(0, Purpose::kArrival));
    await_arrival();
  }
}

void LinkRun::restart_node(NodeState& node) {
  const NodePlan& plan = *node.plan;
  node.service.start(replication_, stream_name(plan.key, Purpose::kService));
  if (blueprint_.products == 1) node.next_work = node.service.time(plan.service[0]);
  node.scrap.start(replication_, stream_name(plan.key, Purpose::kScrap));
  node.route.start(replication_, stream_name(plan.key, Purpose::kRoute));
  node.mix.start(replication_, stream_name(plan.key, Purpose::kMix));
  node.offers.clear();
  node.halted = node.backed_up = node.gathering = false;
  blueprint_.enter_sequence(replication_.jobs_before, node.campaign, node.campaign_jobs);
}

void LinkRun::trace_into(Trace& trace) {
  Floor::trace_into(trace);
  for (NodeState& node : nodes_) node.direct = false;
}

int LinkRun::longest_queue() const {
  const auto length = [](const ArcState& arc) { return arc.jobs.size(); };
  return std::ranges::max_element(arcs_, {}, length)->plan->to;
}

void LinkRun::shift_jobs() {
  for (Server& server : servers_) {
    for (Job& job : std::span(server.jobs, server.load)) job.started -= now_;
  }
  const auto shift_job = [&](Job& job) { job.started -= now_, job.joined -= now_; };
  for (ArcState& arc : arcs_) {
    for (std::size_t k = 0; k < arc.jobs.size(); ++k) shift_job(arc.jobs[k]);
    const double later = std::exchange(arc.stood, 0) - (arc.stands ? 0 : now_);
    for (std::size_t k = 0; k < arc.arrivals.size(); ++k) arc.arrivals[k] += later;
  }
  for (NodeState& node : nodes_) {
    for (std::size_t k = 0; k < node.offers.size(); ++k) shift_job(node.offers[k].job);
  }
}

}  // namespace tandemq::sim
