#include "api/designs.hpp"

#include "api/methods.hpp"
#include "model/plant_json.hpp"
#include "model/record_json.hpp"

namespace tandemq::host {
namespace {

const Range kMoney{0, 1e18, "an amount of money from 0 to 1e18"};
const Range kCost{-1e18, 1e18, "an amount of money per time unit"};
const Range kLimit{0, 1e300, "a number from 0 on", false, false, true};
const Range kShare{0, 1, "a share from 0 to 1, such as 0.95"};

// Every row of a reply is as wide as the widest.
void require_room(std::size_t rows, const Widths& widths) {
  constexpr double kMostCells = 2'000'000;
  const double width = double(std::max(widths.stations, widths.buffers));
  const double cells = std::max(width, widths.plants ? double(widths.parts) : 0);
  if (double(rows) * cells <= kMostCells) return;
  throw invalid("there are " + grouped(double(rows)) + " lines, and one has " + grouped(cells) +
                (cells > width ? " stops, products, routes and crews" : " stations or links") +
                "; give at most " + grouped(std::floor(kMostCells / cells)) + " at a time");
}

// JSON writes NaN as null.
Answer cells_of(const Batch::Column& column, std::size_t rows) {
  if (!column.width) return column.values;
  Answer cells = Answer::array();
  for (auto row = column.values.begin(); cells.size() < rows;
       row += std::ptrdiff_t(*column.width)) {
    cells.push_back(Answer::array_t(row, row + std::ptrdiff_t(*column.width)));
  }
  return cells;
}

Answer columns_of(const Batch& batch) {
  Answer all;
  const auto add = [&](const auto& columns) {
    for (const Batch::Column& column : columns) all[column.name] = cells_of(column, batch.size());
  };
  const auto of_plants =
      std::ranges::find(batch.figures, std::string_view("changeover"), &Batch::Column::name);
  add(std::span(batch.figures.begin(), of_plants));
  all["method"] = batch.methods;
  all["time_unit"] = Answer::array();
  for (const std::string& unit : batch.time_units) {
    all["time_unit"].push_back(unit.empty() ? Answer() : Answer(unit));
  }
  all["warnings"] = batch.warnings;
  all["status"] = batch.status;
  all["message"] = batch.messages;
  add(std::span(of_plants, batch.figures.end()));
  for (const char* kind : {"products", "routes", "crews"}) {
    for (const Batch::Part* part : batch.parts()) {
      if (part->kind != kind) continue;
      Answer own{{"name", part->name}};
      for (const Batch::Column& column : std::span(part->columns).subspan(1))
        own[column.name] = column.values;
      all[kind].push_back(std::move(own));
    }
  }
  return all;
}

// One number for all designs, or a list.
std::vector<double> read_costs(const Json& given, std::size_t designs) {
  if (given.is_number()) return std::vector(designs, number_in(kCost, "cost", given));
  const Json& list = list_or_column(given);
  if (!list.is_array() || list.size() != designs) {
    throw refusal("cost",
                  list.is_array() ? "a list of " + grouped(double(list.size())) : described(list),
                  "a number for each of the " + grouped(double(designs)) + " designs");
  }
  std::vector<double> costs;
  for (const Json& cost : list) {
    costs.push_back(located([&] { return "design " + std::to_string(costs.size()); },
                            [&] { return number_in(kCost, "cost", cost); }));
  }
  return costs;
}

}  // namespace

planning::Designs read_changes(Members& given, const Plant& base) {
  const char* advice = "an object from each path to a list with a number for each design";
  const Json* columns = given.find("changes");
  if (!columns || !columns->is_object()) {
    throw refusal("changes", columns ? described(*columns) : "missing", advice);
  }
  std::vector<planning::Change> changes;
  for (const auto& column : columns->items()) {
    const std::string place = "changes: " + shown(column.key());
    if (!column.value().is_array())
      throw refusal(place, described(column.value()), "a list of numbers");
    std::vector<double>& values = changes.emplace_back(planning::Change{column.key(), {}}).values;
    for (const Json& cell : column.value()) {
      if (!cell.is_number() && cell != "unlimited") {
        throw refusal(place + " of design " + std::to_string(values.size()), described(cell),
                      "a number or \"unlimited\"");
      }
      values.push_back(cell.is_number() ? cell.get<double>() : INFINITY);
    }
  }
  return planning::designs_of(base, std::move(changes));
}

BatchSolver read_many(Members& given, bool related) {
  int threads = 1;  // they share the rows, and each row runs on one
  given.read("threads", threads, kThreads);
  ChosenMethod method = read_method(given);
  if (related && method.to_tolerance) {
    method.to_tolerance->threads = threads;
    return [options = *method.to_tolerance](const Plant& base, const planning::Designs& designs,
                                            const Watch& watch, Batch& batch) {
      planning::evaluate_designs(base, designs, options, watch, batch);
    };
  }
  return [=](const Plant&, const planning::Designs& designs, const Watch& watch, Batch& batch) {
    solve_rows(batch, threads, watch, [&](std::size_t row, const Control& own) {
      return method.solve(designs.make(row), own);
    });
  };
}

std::optional<planning::Money> read_money(Members& given, bool needs_margin) {
  std::optional<double> margin, holding_cost, demand;
  given.read("margin", margin, kMoney);
  given.read("holding_cost", holding_cost, kMoney);
  given.read("demand", demand, kLimit);
  if (margin) return planning::Money{*margin, holding_cost.value_or(0), demand.value_or(INFINITY)};
  if (needs_margin || holding_cost || demand)
    throw refusal("margin", "missing", "what a good job earns, or 0 if only the costs count");
  return {};
}

planning::RaceOptions read_race(Members& given, const Plant& base, std::size_t designs) {
  planning::RaceOptions options;
  std::string name, method = "auto";
  planning::Limits limits;
  given.read("objective", name);
  const Json* costs = given.find("cost");
  const std::optional<planning::Money> money = read_money(given, costs != nullptr);
  given.read("min_throughput", limits.min_throughput, kLimit);
  given.read("max_sojourn", limits.max_sojourn, kLimit);
  given.read("max_wip", limits.max_wip, kLimit);
  given.read("max_tardiness", limits.max_tardiness, kLimit);
  given.read("min_on_time", limits.min_on_time, kShare);
  given.read("method", method);
  given.read("tolerance", options.tolerance, kTolerance);
  given.read_seed(options.seed);
  given.read("threads", options.threads, kThreads);
  given.refuse_others();
  if (method != "auto" && method != "simulation")
    throw refusal("method", shown(method), "auto or simulation");
  options.simulates = method == "simulation";
  options.objective = planning::checked_objective(base, name, money, limits);
  if (costs) options.costs = read_costs(*costs, designs);
  return options;
}

Answer evaluate_lines(std::span<const Json> lines, Members& given, const Control& control) {
  const Watch watch(control);
  const BatchSolver solve = read_many(given, false);
  std::vector<std::optional<Plant>> plants(lines.size());
  std::map<std::size_t, Error> faults;
  Widths widths;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    try {
      widths.include(plants[i].emplace(plant_from_json(lines[i])));
    } catch (const Error& error) {
      faults.emplace(i, error);
    }
    require_room(lines.size(), widths);
  }
  Batch batch(lines.size(), widths);
  for (const auto& [row, error] : faults) batch.store(row, error);
  solve({}, {lines.size(), [&](std::size_t row) { return *plants[row]; }}, watch, batch);
  return columns_of(batch);
}

Answer evaluate_changes(const Plant& base, Members& given, const Control& control) {
  const Watch watch(control);
  const planning::Designs designs = read_changes(given, base);
  const BatchSolver solve = read_many(given, true);
  require_room(designs.count, designs.widths);
  Batch batch(designs.count, designs.widths);
  solve(base, designs, watch, batch);
  return columns_of(batch);
}

Answer select_best(const Plant& base, Members& given, const Control& control) {
  const planning::Designs designs = read_changes(given, base);
  return record_json(
      planning::select_best(base, designs, read_race(given, base, designs.count), control));
}

}  // namespace tandemq::host
