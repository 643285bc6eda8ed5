#include "sim/setup/trace.hpp"

#include "model/wording.hpp"
#include "sim/events/floor.hpp"
#include "sim/setup/stop_start.hpp"

namespace tandemq::sim {
namespace {

constexpr std::size_t kMostRecords = 1'000'000;

void check_length(std::size_t records, std::size_t most) {
  if (records <= most) return;
  throw Error(Error::Kind::kUnsupported, "the horizon holds more than " + grouped(kMostRecords) +
                                             " services or stops; give a shorter one");
}

}  // namespace

void Floor::trace_into(Trace& trace) {
  trace_ = &trace;
  for (const Server& server : servers_) record_state(server);
}

// An interval is recorded when it begins. Its end and the closed times are added afterwards.
void Floor::record_state(const Server& server) {
  const int s = int(&server - server.node->servers);
  trace_->intervals.push_back({server.node->plan->index, s, server.state, time(), kNever});
  check_length(trace_->intervals.size(), 8 * kMostRecords);
}

void Floor::record_start(Server& server, int product) {
  server.record = trace_->services.size();
  trace_->services.push_back({server.node->plan->index, int(&server - server.node->servers),
                              product, time(), kNever, kNever});
  check_length(trace_->services.size(), kMostRecords);
}

void Floor::record_time(const Server& server, double Trace::Service::* field) {
  trace_->services[server.record].*field = time();
}

class Tracer {
 public:
  Tracer(const Plant& plant, const Options& options, double horizon, const Poll& poll)
      : blueprint_(plant, options.endless_arcs), end_(blueprint_.ticks(horizon)) {
    check_size(blueprint_, 1);
    const std::unique_ptr<Floor> run = make_floor(blueprint_, {.replications = 1});
    run->restart(replication_of(options, 0));
    run->trace_into(trace_);
    run->run_until(end_, poll);
  }

  Trace finish() {
    std::vector<Trace::Interval> begun = std::exchange(trace_.intervals, {});
    const auto owner = [](const Trace::Interval& each) {
      return std::pair(each.node, each.server);
    };
    std::ranges::stable_sort(begun, {}, owner);
    OpenClock clock;
    for (std::size_t k = 0; k < begun.size(); ++k) {
      Trace::Interval interval = begun[k];
      if (k == 0 || owner(begun[k - 1]) != owner(interval)) {
        const int calendar = blueprint_.nodes[interval.node].calendar;
        clock = calendar == kNoIndex ? OpenClock() : OpenClock(blueprint_.timetables[calendar], 0);
      }
      const bool last = k + 1 == begun.size() || owner(begun[k + 1]) != owner(interval);
      interval.to = last ? end_ : begun[k + 1].from;
      add_with_closed_times(interval, clock);
    }
    const auto convert = [&](auto&... times) { ((times /= blueprint_.ticks_per_unit), ...); };
    for (Trace::Interval& each : trace_.intervals) convert(each.from, each.to);
    for (Trace::Service& each : trace_.services) convert(each.start, each.end, each.departure);
    for (Trace::Exit& each : trace_.exits) convert(each.started, each.time);
    return std::move(trace_);
  }

 private:
  void add_with_closed_times(const Trace::Interval& interval, OpenClock& clock) {
    for (double from = interval.from; from < interval.to;) {
      if (clock.next_opening() <= from) clock.open();
      const bool open = clock.is_open(from);
      const double to = std::min(interval.to, open ? clock.closes() : clock.next_opening());
      add({interval.node, interval.server, open ? interval.state : kClosed, from, to});
      from = to;
    }
  }

  void add(const Trace::Interval& next) {
    std::vector<Trace::Interval>& all = trace_.intervals;
    if (next.from > 0 && all.back().state == next.state) {
      all.back().to = next.to;
    } else {
      all.push_back(next);
      check_length(all.size(), 8 * kMostRecords);
    }
  }

  const Blueprint blueprint_;
  const double end_;
  Trace trace_;
};

Trace trace(const Plant& plant, const Options& options, double horizon, const Poll& poll) {
  if (!(horizon > 0 && horizon < kNever))
    throw refusal("horizon", shown(horizon), "a time above 0");
  return Tracer(plant, options, horizon, poll).finish();
}

std::vector<double> draws(const Plant& plant, const Options& options, const DrawRequest& request,
                          std::size_t count) {
  const Blueprint blueprint(plant, {});
  const Replication replication = replication_of(options, 0);
  const NodePlan& node = blueprint.nodes.at(request.node);
  std::vector<double> out;
  // Without a duration, the numbers are uniform.
  const auto read = [&](auto stream, std::uint64_t name, const Duration* duration) {
    stream.start(replication, name);
    while (out.size() < count) {
      out.push_back(duration ? stream.time(*duration) / blueprint.ticks_per_unit
                             : stream.uniform());
    }
    return out;
  };
  const auto name = [&](Purpose purpose) { return stream_name(node.key, purpose); };
  const auto stop_name = [&](Purpose purpose) {
    return stream_name(node.key, purpose, request.server, request.stop);
  };
  const Duration none;
  if (request.route != kNoIndex) {
    const RoutePlan& route = blueprint.shop.routes.at(request.route);
    plant.routes[request.route].steps.at(request.step).stations.at(request.alternative);
    const StepPlan& step = route.first[request.step];
    const std::map<DrawRequest::Kind, std::pair<Purpose, const Duration*>> streams = {
        {DrawRequest::kService, {Purpose::kService, &step.operations[request.alternative].run}},
        {DrawRequest::kChangeover, {Purpose::kChangeover, &step.setup}},
        {DrawRequest::kAttended, {Purpose::kAttended, &step.attended}},
        {DrawRequest::kScrap, {Purpose::kScrap, nullptr}},
        {DrawRequest::kRoute, {Purpose::kRoute, nullptr}},
        {DrawRequest::kArrival, {Purpose::kArrival, &route.arrivals}},
        {DrawRequest::kTeardown, {Purpose::kTeardown, &step.teardown}},
        {DrawRequest::kMove, {Purpose::kMove, &step.move}}};
    const auto [purpose, duration] = streams.at(request.kind);
    return read(StepDraws(), stream_name(route, purpose, request.step, request.alternative),
                duration);
  }
  switch (request.kind) {
    case DrawRequest::kService:
      return read(ServiceDraws(), name(Purpose::kService), &node.service.at(request.product));
    case DrawRequest::kChangeover: {
      const Duration* time = node.changeover_between(request.previous, request.product);
      return read(ChangeoverDraws(), name(Purpose::kChangeover), time ? time : &none);
    }
    case DrawRequest::kAttended:
      return read(JobDraws(), name(Purpose::kAttended), &node.attended);
    case DrawRequest::kScrap:
      return read(JobDraws(), name(Purpose::kScrap), nullptr);
    case DrawRequest::kRoute:
      return read(JobDraws(), name(Purpose::kRoute), nullptr);
    case DrawRequest::kMix:
      return read(JobDraws(), plant.is_shop() ? stream_name(0, Purpose::kMix) : name(Purpose::kMix),
                  nullptr);
    case DrawRequest::kArrival:
      return read(JobDraws(), stream_name(0, Purpose::kArrival), &blueprint.arrivals);
    default:
      break;
  }
  const StopPlan& stop = node.stops.at(request.stop);
  const double unit = stop.basis == Basis::kCycles ? 1 : blueprint.ticks_per_unit;
  if (request.kind == DrawRequest::kRepair) {
    return read(StopDraws(), stop_name(Purpose::kRepair), &stop.lasts);
  }
  if (request.kind == DrawRequest::kUp) {
    if (stop.basis == Basis::kCycles) return std::vector(count, stop.every.mean);
    return read(StopDraws(), stop_name(Purpose::kUp), &stop.every);
  }
  const StopStart start(replication, node, request.server, request.stop);
  if (start.is_down()) return {0, start.repair_left() / unit};
  return {start.up_left() / unit, 0};
}

}  // namespace tandemq::sim
