#include "planning/designs.hpp"

#include "evaluate/choice.hpp"
#include "model/fields.hpp"
#include "model/names.hpp"
#include "model/paths.hpp"
#include "model/set_field.hpp"
#include "model/wording.hpp"
#include "statistics/simulate.hpp"

namespace tandemq::planning {
namespace {

// Whether a station's field can make a plant of a plain series.
bool is_plant_field(const std::string& name) {
  const Field<Node>* field = find_field<Node>(name);
  return field && field->version > 1;
}

}  // namespace

Designs designs_of(const Plant& base, std::vector<Change> changes) {
  if (changes.empty()) {
    throw refusal("changes", "empty",
                  "a path such as " + shown(base.nodes.back().name + ".mean") +
                      ", with a number for each design");
  }
  std::vector<std::pair<Target, Change>> columns;
  std::map<std::tuple<std::string_view, std::string, int, std::string>, std::string> seen;
  const std::string first = changes[0].path;
  const std::size_t count = changes[0].values.size();
  for (Change& change : changes) {
    const Target target =
        located([] { return "changes"; }, [&] { return target_of(base, change.path); });
    const auto [other, is_new] =
        seen.try_emplace({target.record, target.field, target.position, target.part}, change.path);
    if (!is_new) {
      throw invalid("changes: " + shown(other->second) + " and " + shown(change.path) +
                    " are the same field; give it once");
    }
    if (change.values.size() != count) {
      throw invalid("changes: " + shown(change.path) + " has " +
                    grouped(double(change.values.size())) + " values, and " + shown(first) +
                    " has " + grouped(double(count)) + "; give each one for every design");
    }
    columns.emplace_back(target, std::move(change));
  }
  // A part's field overrides the line's, and a lot size takes the arrivals along. A conveyor's
  // buffer and transit time follow its measures. Any other order is that of the paths, which is the
  // same through every door.
  std::ranges::sort(columns, {}, [](const auto& column) {
    const auto& [target, change] = column;
    return std::tuple(target.record != "line", target.record != "steps", target.field != "lot_size",
                      target.record != "conveyor", target.field == "transit",
                      std::string_view(change.path));
  });
  Designs designs{count, {}};
  designs.widths.include(base);
  for (const auto& [target, change] : columns) {
    designs.widths.plants |= target.record == "station" && is_plant_field(target.field);
  }
  designs.make = [&base, columns = std::move(columns)](std::size_t row) {
    Plant plant = base;
    FieldChanges made;
    for (const auto& [target, change] : columns)
      made.set(plant, target, change.path, change.values[row]);
    made.finish(plant);
    return plant;
  };
  return designs;
}

DesignMethods::DesignMethods(const Plant& base, const DesignOptions& options, const Watch& watch)
    : base_(base),
      options_(options),
      exact_cost_(options.simulates ? INFINITY : MethodChoice(base, {}, watch).exact_cost()) {}

double DesignMethods::worth_of_exactness(double tolerance) const {
  return statistics::simulation_cost(base_, tolerance) / 2;
}

// Smaller buffers make a chain far cheaper.
bool DesignMethods::may_be_exact(double budget) const {
  return std::isfinite(exact_cost_) && exact_cost_ <= 1000 * budget;
}

Result DesignMethods::alone(const Plant& design, double tolerance, const Control& control) const {
  return options_.simulates
             ? simulate(design, {.tolerance = tolerance, .seed = options_.seed}, control)
             : evaluate(design, {.tolerance = tolerance, .seed = options_.seed}, control);
}

std::unique_ptr<statistics::Baseline> baseline_of(const Plant& plant, const DesignOptions& options,
                                                  bool throughput_only, const Watch& watch) {
  try {
    const statistics::Baseline::Options own{options.tolerance, options.seed, options.threads,
                                            throughput_only};
    auto baseline = std::make_unique<statistics::Baseline>(plant, own, watch);
    baseline->reach(statistics::Baseline::kFirstRung + 4, watch);
    return baseline;
  } catch (const Error&) {
  } catch (const OutOfTime&) {
  }
  return nullptr;
}

void evaluate_designs(const Plant& base, const Designs& designs, const DesignOptions& options,
                      const Watch& watch, Batch& batch) {
  const DesignMethods methods(base, options, watch);
  const double budget = methods.worth_of_exactness(options.tolerance);
  if (methods.may_be_exact(budget)) {
    solve_rows(batch, options.threads, watch, [&](std::size_t row, const Control& own) {
      const Plant design = designs.make(row);
      return MethodChoice(design, {}, Watch(own)).exactly(std::min(budget, 0.5e9 * own.time_limit));
    });
  }
  if (std::ranges::count(batch.status, nullptr) == 0) return;

  const Watch early = watch.part(0.3);
  auto baseline = baseline_of(base, options, false, early);
  try {
    if (baseline) baseline->sharpen(early);
  } catch (const Error&) {  // such as a lock-up that only a long run meets
    baseline.reset();
  }
  solve_rows(batch, options.threads, watch, [&](std::size_t row, const Control& own) {
    const Plant design = designs.make(row);
    const Watch of_row(own);
    try {
      if (baseline && baseline->carries(design)) {
        if (auto result = baseline->to_tolerance(design, of_row)) return std::move(*result);
      }
    } catch (const OutOfTime&) {
    } catch (const Error& error) {
      if (error.kind() == Error::Kind::kDeadlock) throw;
    }
    const Control rest{.time_limit = std::max(of_row.remaining(), own.time_limit / 4),
                       .poll = own.poll};
    return methods.alone(design, options.tolerance, rest);
  });
}

}  // namespace tandemq::planning
