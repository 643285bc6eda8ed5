#include "api/methods.hpp"

#include <atomic>

#include "analytic/exact/markov.hpp"
#include "evaluate/rows.hpp"
#include "math/dense/parallel.hpp"
#include "model/plant_json.hpp"
#include "model/result_fields.hpp"
#include "statistics/watch.hpp"

namespace tandemq::host {
namespace {

const Range kWarmup{0, 1e12, "a whole number from 0 to 1e12", true};
const Range kReplications{32, 4096, "a multiple of 16 from 32 to 4,096", true};

// Every row of a reply is as wide as the widest.
constexpr double kMostCells = 2'000'000;

struct Row {
  std::optional<Result> result;
  const char* status = "ok";
  std::string message;
};

// The widths of a batch's arrays, and whether it has those of plants.
struct Widths {
  std::size_t stations = 0, buffers = 0;
  bool plants = false;

  void include(const Plant& plant) {
    stations = std::max(stations, plant.nodes.size());
    buffers = std::max({buffers, plant.arcs.size(), stations - 1});
    plants |= plant.has_links || (features_of(plant) & ~feature::kSeries);
    for (const Node& node : plant.nodes) {
      for (const Stop& stop : node.stops) plants |= stop.name != kBreakdown;
    }
  }
};

template <class Work>
void noting_errors(Row& row, Work work) {
  try {
    work();
  } catch (const Error& error) {
    row.status = error.kind() == Error::Kind::kUnsupported   ? "unsupported"
                 : error.kind() == Error::Kind::kConvergence ? "failed"
                                                             : "invalid";
    row.message = error.what();
  }
}

Answer columns_of(const std::vector<Row>& rows, const Widths& widths) {
  Answer all;
  const auto column = [&](const char* name, const std::function<Answer(const Row&)>& cell) {
    Answer cells = Answer::array();
    for (const Row& row : rows) cells.push_back(cell(row));
    all[name] = std::move(cells);
  };
  const auto figure = [&](const char* name, double Result::* field) {
    column(name,
           [&](const Row& row) { return row.result ? Answer(*row.result.*field) : Answer(); });
  };
  const auto error = [&](const char* name, std::optional<double> Result::* field) {
    column(name, [&](const Row& row) {
      return row.result && *row.result.*field ? Answer(*(*row.result.*field)) : Answer();
    });
  };
  const auto array = [&](const char* name, std::vector<double> Result::* field, std::size_t width) {
    column(name, [&](const Row& row) {
      std::vector<double> values = row.result ? *row.result.*field : std::vector<double>();
      values.resize(width, NAN);  // which JSON writes as null
      return Answer(values);
    });
  };
  figure("throughput", &Result::throughput);
  figure("sojourn", &Result::sojourn);
  figure("wip", &Result::wip);
  figure("scrap_rate", &Result::scrap_rate);
  figure("loss_probability", &Result::loss_probability);
  figure("entry_level", &Result::entry_level);
  array("busy", &Result::busy, widths.stations);
  array("blocked", &Result::blocked, widths.stations);
  array("starved", &Result::starved, widths.stations);
  array("down", &Result::down, widths.stations);
  array("buffer_level", &Result::buffer_level, widths.buffers);
  error("throughput_error", &Result::throughput_error);
  error("sojourn_error", &Result::sojourn_error);
  column("method", [](const Row& row) { return row.result ? name_of(row.result->method) : ""; });
  column("time_unit", [](const Row& row) {
    return row.result && !row.result->time_unit.empty() ? Answer(row.result->time_unit) : Answer();
  });
  column("warnings", [](const Row& row) {
    return row.result ? Answer(row.result->warnings) : Answer::array();
  });
  column("status", [](const Row& row) { return row.status; });
  column("message", [](const Row& row) { return row.message; });
  if (widths.plants) {
    array("changeover", &Result::changeover, widths.stations);
    array("waiting", &Result::waiting, widths.stations);
    array("closed", &Result::closed, widths.stations);
    array("restarting", &Result::restarting, widths.stations);
  }
  return all;
}

}  // namespace

Solver read_method(Members& given) {
  std::string method = "auto";
  given.read("method", method);
  if (method == "auto") return read_evaluate(given);
  if (method == "exact") return read_solve_exact(given);
  if (method == "simulation") return read_simulate(given);
  throw refusal("method", shown(method), "one of auto, exact, simulation");
}

Solver read_evaluate(Members& given) {
  EvaluateOptions options;
  given.read("tolerance", options.tolerance, kTolerance);
  given.read("deterministic", options.deterministic);
  given.read_seed(options.seed);
  given.read("threads", options.threads, kThreads);
  given.refuse_others();
  return [=](const Plant& plant, const Control& own) { return evaluate(plant, options, own); };
}

Solver read_simulate(Members& given) {
  SimulateOptions options;
  given.read("jobs", options.jobs, kJobs);
  given.read("tolerance", options.tolerance, kTolerance);
  given.read_seed(options.seed);
  given.read("threads", options.threads, kThreads);
  given.read("replications", options.replications, kReplications);
  if (options.replications.value_or(0) % 16 != 0) {
    throw refusal("replications", grouped(*options.replications), kReplications.advice);
  }
  given.read("warmup", options.warmup, kWarmup);
  given.read("antithetic", options.antithetic);
  given.read("control_variates", options.control_variates);
  given.read("sojourn_distribution", options.sojourn_distribution);
  given.read("buffer_histograms", options.buffer_histograms);
  given.refuse_others();
  return [=](const Plant& plant, const Control& own) { return simulate(plant, options, own); };
}

Solver read_solve_exact(Members& given) {
  std::int64_t states = analytic::kMaxStates;
  given.read("max_states", states, kStates);
  given.refuse_others();
  return [=](const Plant& plant, const Control& own) { return solve_exact(plant, states, own); };
}

Answer evaluate_many(std::span<const Json> lines, Members& given, const Control& control) {
  const Watch watch(control);
  int threads = 1;  // they share the rows, and each row runs on one
  given.read("threads", threads, kThreads);
  const Solver solve = read_method(given);

  std::vector<Row> rows(lines.size());
  std::vector<std::optional<Plant>> plants(lines.size());
  Widths widths;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    noting_errors(rows[i], [&] { widths.include(plants[i].emplace(plant_from_json(lines[i]))); });
    const std::size_t width = std::max(widths.stations, widths.buffers);
    if (double(rows.size()) * double(width) > kMostCells) {
      throw invalid("there are " + grouped(double(rows.size())) + " lines, and one has " +
                    grouped(double(width)) + " stations or links; give at most " +
                    grouped(std::floor(kMostCells / double(width))) + " at a time");
    }
  }
  std::atomic<std::int64_t> left = std::ssize(rows);
  parallel_for(std::ssize(rows), threads, control.poll, [&](std::int64_t i, const Poll& poll) {
    poll();
    const double turns = 1 + double(--left) / threads;
    if (!plants[i]) return;
    Row& row = rows[i];
    noting_errors(row, [&] {
      const double seconds = seconds_for_row(watch.remaining(), turns);
      row.result = solve(*plants[i], {.time_limit = seconds, .poll = poll});
      if (row.result->converged) return;
      row.status = "not converged";
      if (!row.result->warnings.empty()) row.message = row.result->warnings.front();
    });
  });
  return columns_of(rows, widths);
}

}  // namespace tandemq::host
