// The simulation of plants without its statistics: raw tallies, traces and forecasts.
#include <pybind11/stl.h>

#include "arguments.hpp"
#include "sim/fluid/fluid.hpp"
#include "sim/forecast.hpp"
#include "sim/lost_time.hpp"
#include "sim/setup/trace.hpp"
#include "sim/simulation.hpp"

namespace tandemq::bindings {
namespace {

using namespace sim;
using namespace py::literals;

template <class Record, class Value>
auto column(const std::vector<Record>& records, Value Record::* member) {
  using Cell = std::conditional_t<std::is_enum_v<Value>, int, Value>;
  Array<Cell> out(records.size());
  std::ranges::transform(records, out.mutable_data(), member);
  return out;
}

py::dict to_dict(const Tallies& all) {
  py::list times, stops;
  for (const NodeTallies& node : all.nodes) {
    times.append(to_array(node.time));
    stops.append(py::dict("count"_a = column(node.stops, &StopTallies::count),
                          "down"_a = column(node.stops, &StopTallies::down),
                          "waiting"_a = column(node.stops, &StopTallies::waiting),
                          "repair_excess"_a = column(node.stops, &StopTallies::repair_excess),
                          "interval_excess"_a = column(node.stops, &StopTallies::interval_excess)));
  }
  return py::dict("elapsed"_a = all.elapsed, "good_jobs"_a = all.good_jobs,
                  "sojourn"_a = all.sojourn, "scrapped"_a = all.scrapped, "wip"_a = all.wip,
                  "arrivals"_a = all.arrivals, "lost_arrivals"_a = all.lost_arrivals,
                  "entry_content"_a = all.entry_content, "arrival_excess"_a = all.arrival_excess,
                  "time"_a = Array<double>::ensure(times), "stops"_a = stops,
                  "services"_a = column(all.nodes, &NodeTallies::services),
                  "halts"_a = column(all.nodes, &NodeTallies::halts),
                  "work_excess"_a = column(all.nodes, &NodeTallies::work_excess),
                  "scrap_excess"_a = column(all.nodes, &NodeTallies::scrap_excess),
                  "link_jobs"_a = column(all.arcs, &ArcTallies::jobs),
                  "content"_a = column(all.arcs, &ArcTallies::content),
                  "share_excess"_a = column(all.arcs, &ArcTallies::share_excess),
                  "product_jobs"_a = column(all.products, &ProductTallies::good_jobs),
                  "product_sojourn"_a = column(all.products, &ProductTallies::sojourn),
                  "mix_excess"_a = column(all.products, &ProductTallies::mix_excess),
                  "crew_held"_a = column(all.crews, &CrewTallies::held),
                  "crew_calls"_a = column(all.crews, &CrewTallies::calls),
                  "crew_wait"_a = column(all.crews, &CrewTallies::wait));
}

py::dict to_dict(const Trace& all) {
  using Interval = Trace::Interval;
  using Service = Trace::Service;
  using Exit = Trace::Exit;
  return py::dict(
      "intervals"_a = py::dict("station"_a = column(all.intervals, &Interval::node),
                               "server"_a = column(all.intervals, &Interval::server),
                               "state"_a = column(all.intervals, &Interval::state),
                               "start"_a = column(all.intervals, &Interval::from),
                               "end"_a = column(all.intervals, &Interval::to)),
      "services"_a = py::dict("station"_a = column(all.services, &Service::node),
                              "server"_a = column(all.services, &Service::server),
                              "product"_a = column(all.services, &Service::product),
                              "start"_a = column(all.services, &Service::start),
                              "end"_a = column(all.services, &Service::end),
                              "departure"_a = column(all.services, &Service::departure)),
      "exits"_a = py::dict("station"_a = column(all.exits, &Exit::node),
                           "product"_a = column(all.exits, &Exit::product),
                           "good"_a = column(all.exits, &Exit::good),
                           "started"_a = column(all.exits, &Exit::started),
                           "time"_a = column(all.exits, &Exit::time)));
}

DrawRequest::Kind draw_kind(const std::string& name) {
  static constexpr const char* kNames[] = {"service", "changeover", "attended", "scrap",
                                           "route",   "mix",        "arrival",  "up",
                                           "repair",  "start",      "teardown", "move"};
  const auto found = std::ranges::find(kNames, name);
  if (found == std::end(kNames)) throw py::value_error("no draws are called " + name);
  return DrawRequest::Kind(found - kNames);
}

void bind_plant_simulation(py::module_& module) {
  py::class_<Simulation>(module, "PlantSimulation", py::module_local())
      .def(py::init([](const Plant& plant, std::uint64_t seed, int replications,
                       std::uint64_t first_replication, bool antithetic, bool sojourn_histogram,
                       bool level_histograms, std::vector<int> endless_arcs, int fastest_tier,
                       bool fluid) {
             const Options options{seed,
                                   replications,
                                   first_replication,
                                   antithetic,
                                   sojourn_histogram,
                                   level_histograms,
                                   endless_arcs,
                                   fluid,
                                   Tier(fastest_tier)};
             return without_gil([&] { return std::make_unique<Simulation>(plant, options); });
           }),
           py::keep_alive<1, 2>(), "plant"_a, py::kw_only(), "seed"_a = 1, "replications"_a = 1,
           "first_replication"_a = 0, "antithetic"_a = false, "sojourn_histogram"_a = false,
           "level_histograms"_a = false, "endless_arcs"_a = std::vector<int>{},
           "fastest_tier"_a = 2, "fluid"_a = false)
      .def(
          "advance_to",
          [](Simulation& self, const std::vector<double>& times, int threads) {
            const Poll poll = python_poll(py::none());
            without_gil([&] { self.advance_to(times, threads, poll); });
          },
          "times"_a, "threads"_a = 1)
      .def("reset_tallies", &Simulation::reset_tallies)
      .def("tallies",
           [](const Simulation& self) {
             py::list all;
             for (const Tallies& each : self.tallies()) all.append(to_dict(each));
             return all;
           })
      .def("sojourn_histogram",
           [](const Simulation& self) {
             const simulation::Histogram bins = self.sojourn_histogram();
             return py::make_tuple(to_array(bins.low), to_array(bins.high), to_array(bins.count));
           })
      .def("level_histogram",
           [](const Simulation& self, int arc) { return to_array(self.level_histogram(arc)); })
      .def("tier", [](const Simulation& self) { return int(self.tier()); })
      .def("service_cost", &Simulation::service_cost);
}

Array<double> forecast_plant(const Plant& plant, std::size_t runs, std::int64_t good_jobs,
                             double horizon,
                             const std::vector<std::pair<int, std::int64_t>>& orders,
                             const std::vector<std::pair<double, double>>& turns,
                             const std::vector<std::tuple<int, std::int64_t, int>>& contents,
                             const std::vector<std::tuple<int, int, double>>& down, double start,
                             double warmup, std::uint64_t seed, std::uint64_t first, int threads,
                             py::handle check) {
  Outlook outlook{.start = start, .warmup = warmup, .good_jobs = good_jobs, .horizon = horizon};
  for (const auto& [product, jobs] : orders) outlook.orders.push_back({product, jobs});
  for (std::size_t k = 0; k < turns.size(); ++k)
    std::tie(outlook.orders.at(k).release, outlook.orders.at(k).priority) = turns[k];
  for (const auto& [arc, jobs, product] : contents)
    outlook.contents.push_back({arc, jobs, product});
  for (const auto& [node, stop, left] : down) outlook.down.push_back({node, stop, left});
  Array<double> outcomes({runs, outlook.outcomes_per_run()});
  const std::span out(outcomes.mutable_data(), outcomes.size());
  const Poll poll = python_poll(check);
  without_gil([&] { forecast(plant, outlook, seed, first, out, threads, poll); });
  return outcomes;
}

}  // namespace

void bind_network(py::module_& module) {
  module.def("forecast_plant", forecast_plant, "plant"_a, "runs"_a, py::kw_only(),
             "good_jobs"_a = 0, "horizon"_a = 0, "orders"_a = py::tuple(), "turns"_a = py::tuple(),
             "contents"_a = py::tuple(), "down"_a = py::tuple(), "start"_a = 0, "warmup"_a = 0,
             "seed"_a = 1, "first"_a = 0, "threads"_a = 1, "check"_a = py::none());
  bind_plant_simulation(module);
  module.attr("STATES") = py::make_tuple("busy", "blocked", "starved", "down", "changeover",
                                         "waiting", "closed", "restarting");
  module.def(
      "check_for_deadlock",
      [](const Plant& plant, double seconds) {
        const Poll poll = python_poll(py::none());
        return without_gil([&] { return check_for_deadlock(plant, poll, seconds); });
      },
      py::arg("plant"), py::arg("seconds") = INFINITY);
  module.def("lost_time", [](const Plant& plant, int station, std::uint64_t seed) {
    const Poll poll = python_poll(py::none());
    const LostTime found = without_gil([&] { return lost_time(plant, station, seed, poll); });
    return std::pair(found.by_stops, found.by_pace);
  });
  module.def("flow_bias", &fluid_bias);
  module.def(
      "trace",
      [](const Plant& plant, double horizon, std::uint64_t seed, std::uint64_t replication) {
        const Poll poll = python_poll(py::none());
        const Options options{seed, 1, replication};
        return to_dict(without_gil([&] { return trace(plant, options, horizon, poll); }));
      },
      "plant"_a, "horizon"_a, py::kw_only(), "seed"_a = 1, "replication"_a = 0);
  module.def(
      "draws",
      [](const Plant& plant, const std::string& kind, std::size_t count, int station, int product,
         int previous, int stop, int server, int route, int step, int alternative,
         std::uint64_t seed, std::uint64_t replication) {
        const DrawRequest request{draw_kind(kind), station, product, previous,   stop,
                                  server,          route,   step,    alternative};
        return to_array(draws(plant, {seed, 1, replication}, request, count));
      },
      "plant"_a, "kind"_a, "count"_a, py::kw_only(), "station"_a = 0, "product"_a = 0,
      "previous"_a = 0, "stop"_a = 0, "server"_a = 0, "route"_a = kNoIndex, "step"_a = 0,
      "alternative"_a = 0, "seed"_a = 1, "replication"_a = 0);
}

}  // namespace tandemq::bindings
