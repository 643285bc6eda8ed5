#include "planning/objective.hpp"

#include "model/wording.hpp"
#include "planning/variants.hpp"

namespace tandemq::planning {

Figure objective_of(const Plant& plant, const std::string& name) {
  const bool is_open_shop = plant.is_shop() && plant.is_open();
  if (name.empty()) return is_open_shop ? Figure::kSojourn : Figure::kThroughput;
  const auto known = std::ranges::find(kObjectiveNames, name);
  if (known == kObjectiveNames.end()) {
    throw refusal("objective", shown(name), "'throughput', 'sojourn', 'tardiness' or 'on_time'");
  }
  const auto figure = Figure(known - kObjectiveNames.begin());
  const auto refuse = [&](const char* reason) {
    return invalid("objective is " + shown(name) + ", but " + reason);
  };
  if (figure == Figure::kThroughput && is_open_shop) {
    throw refuse("the shop delivers what arrives; give 'sojourn', or a mix and a wip_limit");
  }
  if (figure == Figure::kSojourn && !plant.is_shop() && !takes_all_arrivals(plant)) {
    throw refuse("no arrivals fix the line's throughput; give 'throughput'");
  }
  if (figure > Figure::kSojourn && !has_due_times(plant)) {
    throw refuse("no lot has a due time; give routes a lead_time");
  }
  return figure;
}

bool has_due_times(const Plant& plant) {
  return std::ranges::any_of(plant.routes,
                             [](const Route& own) { return own.lead_time.has_value(); });
}

double value_of(const Result& result, Figure figure) {
  if (figure == Figure::kThroughput) return result.throughput;
  if (figure == Figure::kSojourn) return result.sojourn;
  double sum = 0;
  for (const RouteFlow& route : result.routes) {
    sum += route.throughput * (figure == Figure::kOnTime ? route.on_time : route.tardiness);
  }
  return sum / result.throughput;
}

double scale_of(const Result& result, Figure figure) {
  if (figure == Figure::kOnTime) return 1;
  return figure == Figure::kThroughput ? result.throughput : result.sojourn;
}

statistics::Difference gain_of(const statistics::Measurement& variant,
                               const statistics::Measurement& base, Figure figure) {
  const auto [value, error] = difference(variant, base, figure);
  return {figure == Figure::kThroughput || figure == Figure::kOnTime ? value : -value, error};
}

}  // namespace tandemq::planning
