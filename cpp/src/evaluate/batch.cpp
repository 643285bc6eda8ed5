#include "evaluate/batch.hpp"

#include <atomic>

#include "math/dense/parallel.hpp"
#include "model/features.hpp"
#include "model/fields.hpp"
#include "model/result_fields.hpp"

namespace tandemq {
namespace {

// Calls `visit(name, value)` for the figures of a result, in the order of their columns.
template <class Visit>
void each_column(const Result& result, bool plants, Visit visit) {
  visit("throughput", result.throughput);
  visit("sojourn", result.sojourn);
  visit("wip", result.wip);
  visit("scrap_rate", result.scrap_rate);
  visit("loss_probability", result.loss_probability);
  visit("entry_level", result.entry_level);
  visit("busy", result.busy);
  visit("blocked", result.blocked);
  visit("starved", result.starved);
  visit("down", result.down);
  visit("buffer_level", result.buffer_level);
  visit("throughput_error", result.throughput_error.value_or(NAN));
  visit("sojourn_error", result.sojourn_error.value_or(NAN));
  if (!plants) return;
  visit("changeover", result.changeover);
  visit("waiting", result.waiting);
  visit("closed", result.closed);
  visit("restarting", result.restarting);
}

}  // namespace

void Widths::include(const Plant& plant) {
  stations = std::max(stations, plant.nodes.size());
  buffers = std::max({buffers, plant.arcs.size(), stations - 1});
  plants |= plant.has_links || (features_of(plant) & ~feature::kSeries);
  std::size_t own = plant.products.size() + plant.routes.size() + plant.crews.size();
  for (const Node& node : plant.nodes) {
    own += node.stops.size();
    for (const Stop& stop : node.stops) plants |= stop.name != kBreakdown;
  }
  parts = std::max(parts, own);
}

Batch::Batch(std::size_t rows, const Widths& widths)
    : methods(rows, ""),
      status(rows),
      time_units(rows),
      messages(rows),
      warnings(rows),
      has_plants_(widths.plants) {
  each_column({}, has_plants_, [&]<class Value>(const char* name, const Value&) {
    std::optional<std::size_t> width;
    if (!std::is_same_v<Value, double>) {
      width = std::string_view(name) == "buffer_level" ? widths.buffers : widths.stations;
    }
    figures.push_back({name, width, std::vector<double>(rows * width.value_or(1), NAN)});
  });
}

// `fields(visit)` calls `visit(name, value)`, and those values that are numbers count.
template <class Fields>
void Batch::store_part(std::size_t row, std::size_t position, Part key, Fields fields) {
  key.first_seen = {row, position};
  Part& part = parts_.try_emplace({key.kind, key.name, key.second_name}, key).first->second;
  part.first_seen = std::min(part.first_seen, key.first_seen);
  std::size_t k = 0;
  const auto put = [&]<class Value>(const char* name, const Value& value) {
    if constexpr (std::is_same_v<Value, double>) {
      if (k == part.columns.size())
        part.columns.push_back({name, {}, std::vector<double>(size(), NAN)});
      part.columns[k++].values[row] = value;
    }
  };
  put("position", double(position));
  fields(put);
}

void Batch::store(std::size_t row, const Result& result) {
  auto column = figures.begin();
  each_column(result, has_plants_, [&]<class Value>(const char*, const Value& value) {
    if constexpr (std::is_same_v<Value, double>) {
      column->values[row] = value;
    } else {
      std::ranges::copy(value, column->values.begin() + std::ptrdiff_t(row * *column->width));
    }
    ++column;
  });
  methods[row] = name_of(result.method);
  time_units[row] = result.time_unit;
  warnings[row] = result.warnings;
  status[row] = result.converged ? "ok" : "not converged";
  if (!result.converged && !result.warnings.empty()) messages[row] = result.warnings.front();
  if (!has_plants_) return;

  const std::lock_guard lock(*mutex_);
  const auto store_named = [&](const char* kind, const auto& records) {
    for (std::size_t k = 0; k < records.size(); ++k) {
      store_part(row, k, {kind, records[k].name, {}},
                 [&](auto put) { each_field(records[k], put); });
    }
  };
  store_named("products", result.products);
  store_named("routes", result.routes);
  store_named("crews", result.crews);
  for (std::size_t k = 0; k < result.stops.size(); ++k) {
    const StopLoss& stop = result.stops[k];
    store_part(row, k, {"stops", stop.station, stop.stop},
               [&](auto put) { each_field(stop, put); });
  }
  for (std::size_t k = 0; k < result.links.size(); ++k) {
    store_part(row, k, {"links", result.links[k].first, result.links[k].second},
               [&](auto put) { put("flow", result.link_flow[k]); });
  }
  const bool halts = std::ranges::any_of(result.halts, [](double rate) { return rate > 0; });
  for (std::size_t i = 0; halts && i < result.halts.size(); ++i) {
    store_part(row, i, {"halts", result.stations[i], {}},
               [&](auto put) { put("rate", result.halts[i]); });
  }
  for (std::size_t i = 0; i < result.queue.size(); ++i) {
    store_part(row, i, {"queues", result.stations[i], {}}, [&](auto put) {
      put("queue", result.queue[i]), put("load", station_load(result, i));
      const bool has_errors = !result.queue_error.empty();
      put("queue_error", has_errors ? result.queue_error[i] : NAN);
      put("load_error", has_errors ? result.load_error[i] : NAN);
    });
  }
}

void Batch::store(std::size_t row, const Error& error) {
  status[row] = error.kind() == Error::Kind::kUnsupported   ? "unsupported"
                : error.kind() == Error::Kind::kConvergence ? "failed"
                                                            : "invalid";
  messages[row] = error.what();
}

std::vector<const Batch::Part*> Batch::parts() const {
  std::vector<const Part*> all;
  for (const auto& [key, part] : parts_) all.push_back(&part);
  std::ranges::stable_sort(all, {}, &Part::first_seen);
  return all;
}

double seconds_for_row(double remaining, double turns) {
  constexpr double kLeast = 0.01;
  if (remaining <= 0) {
    throw Error(Error::Kind::kConvergence, "the time limit ended before this row; allow more time");
  }
  return std::max(remaining / turns, kLeast);
}

void solve_rows(Batch& batch, int threads, const Watch& watch, const RowSolver& solve) {
  const double rows = double(std::ranges::count(batch.status, nullptr));
  std::atomic<std::int64_t> left = std::int64_t(rows);
  const std::string stage = "evaluating the lines";
  const Poll poll = [&] {
    watch.report(stage, 1 - double(left) / rows);
    watch.poll()();
  };
  parallel_for(std::ssize(batch), threads, poll, [&](std::int64_t row, const Poll& own) {
    if (!batch.is_open(row)) return;
    own();
    const double turns = 1 + double(--left) / threads;
    try {
      const Control control{.time_limit = seconds_for_row(watch.remaining(), turns), .poll = own};
      if (const std::optional<Result> result = solve(row, control)) batch.store(row, *result);
    } catch (const Error& error) {
      batch.store(row, error);
    } catch (const std::bad_alloc&) {
      batch.store(row, Error(Error::Kind::kUnsupported,
                             "there is not enough memory for this line; give smaller buffers"));
    }
  });
}

}  // namespace tandemq
