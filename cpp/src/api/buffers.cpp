#include "api/buffers.hpp"

#include "api/designs.hpp"
#include "model/record_json.hpp"
#include "planning/variants.hpp"

namespace tandemq::host {
namespace {

// One number for all buffers, or a list. A null entry stands for `blank`, as does NaN in a column.
std::vector<double> for_each_buffer(const char* name, const Json& given, const Plant& plant,
                                    double blank) {
  const Json& list = list_or_column(given);
  if (list.is_array() && list.size() != plant.arcs.size()) {
    throw invalid(std::string(name) + " has " + std::to_string(list.size()) + " entries; give " +
                  std::to_string(plant.arcs.size()) + ", one per " +
                  (plant.has_links ? "link" : "gap between stations"));
  }
  std::vector<double> values;
  for (std::size_t a = 0; a < plant.arcs.size(); ++a) {
    const Json& value = list.is_array() ? list[a] : list;
    if (!value.is_number() && !value.is_null() && value != "unlimited")
      throw refusal(name, described(value), "a number, or a list with one for each buffer");
    const double number = value.is_number() ? value.get<double>() : INFINITY;
    values.push_back(value.is_null() || (given.is_object() && std::isnan(number)) ? blank : number);
  }
  return values;
}

}  // namespace

planning::AllocationOptions read_maxima(Members& given, const Plant& plant) {
  planning::AllocationOptions options;
  const Json *maximum = given.find("maximum"), none;
  options.maximum = for_each_buffer("maximum", maximum ? *maximum : none, plant, INFINITY);
  options.has_own_maxima = maximum && maximum->is_structured();
  return options;
}

planning::AllocationOptions read_allocation(Members& given, const Plant& plant) {
  const Range positive{1e-30, 1e30, "a positive number"};
  const Range cap{1e-30, 1e30, positive.advice, false, false, true};
  if (plant.is_shop()) {
    throw Error(Error::Kind::kUnsupported,
                "allocate_buffers cannot model routes; give invest options for places");
  }
  planning::require_plannable(plant);
  planning::AllocationOptions options = read_maxima(given, plant);
  std::string by = "places";
  given.read("by", by);
  if (by != "places" && by != "length") throw refusal("by", shown(by), "'places' or 'length'");
  options.by_length = by == "length";
  given.read("total", options.total, options.by_length ? positive : planning::kPlanPlaces);
  given.read("budget", options.budget, {0, 1e30, "a cost of 0 or more", false, false, true});
  given.read("target_throughput", options.target_throughput, positive);
  const Json *minimum = given.find("minimum"), *cost = given.find("cost"), none;
  options.minimum = for_each_buffer("minimum", minimum ? *minimum : none, plant, 0);
  if (cost) options.cost = for_each_buffer("cost", *cost, plant, 0);
  options.objective.money = read_money(given, false);
  planning::Limits& limits = options.objective.limits;
  given.read("max_sojourn", limits.max_sojourn, cap);
  given.read("max_wip", limits.max_wip, cap);
  if (limits.max_sojourn == INFINITY) limits.max_sojourn.reset();
  if (limits.max_wip == INFINITY) limits.max_wip.reset();
  given.read("curve", options.curve);
  given.read("tolerance", options.tolerance, kTolerance);
  given.read_seed(options.seed);
  given.read("threads", options.threads, kThreads);
  given.refuse_others();

  const int bounds = options.total.has_value() + options.budget.has_value();
  if (!options.objective.money) {
    if (bounds + options.target_throughput.has_value() == 1) return options;
    throw invalid("give exactly one of total, budget and target_throughput, or a margin");
  }
  if (bounds > 1) throw invalid("total and budget are both given; give one of them");
  planning::require_output_to_gain(plant);
  return options;
}

Answer run_allocation(const Plant& plant, Members& given, const Control& control) {
  return record_json(planning::allocate_buffers(plant, read_allocation(given, plant), control));
}

}  // namespace tandemq::host
