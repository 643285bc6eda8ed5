#include "model/routes_json.hpp"

namespace tandemq::json_values {
namespace {

// A step has one time for all its stations, or a list with one for each.
void read_alternatives(const Json& value, const RecordReader& reader, Step& step) {
  const Json &given = entry(value, "station"), &service = entry(value, "service");
  const Json& scv = entry(value, "scv");
  const std::size_t count =
      given.is_array() ? list("station", given, 1, kMaxAlternatives).size() : 1;
  if (service.is_array()) list("service", service, count, count);
  if (service.is_null()) throw invalid("service is missing; give the step's time");
  for (std::size_t k = 0; k < count; ++k) {
    const Text& name = text("station", given.is_array() ? given[k] : given);
    const Json& own = service.is_array() ? service[k] : service;
    Time time = time_of("service", own, range::kTimeOrZero, 0).value_or(Time{0, 0});
    if (!own.is_object() && time.mean > 0) {
      if (scv.is_null()) {
        throw invalid("scv is missing; give 0 for constant times or 1 for exponential ones");
      }
      time.scv = number("scv", scv, range::kScv);
    }
    step.stations.push_back({reader.stations_.find("station", name), std::move(time)});
  }
  if (service.is_object() && !scv.is_null()) {
    throw invalid("scv is given, but a distribution has its own; drop one");
  }
}

void read_step(const Json& value, const RecordReader& reader, Step& step) {
  object("a step", value);
  if (const Json& name = entry(value, "name"); !name.is_null()) step.name = text("name", name);
  reader.read_fields("the step", value, step);
  read_alternatives(value, reader, step);
  if (const Json& family = entry(value, "family"); !family.is_null()) {
    step.family = reader.families_.find("family", text("family", family));
  }
  if (!step.attended && !entry(value, "attended").is_null()) step.attended = Time{0, 0};
}

void read_shares(const Json& mix, Plant& plant) {
  Names names("a route's name");
  for (const Route& route : plant.routes) names.add(route.name);
  for (const auto& [name, share] : object("mix", mix)) {
    plant.routes[names.find("a route of mix", name)].share =
        number("mix " + shown(name), share, range::kProbability);
  }
}

}  // namespace

std::vector<std::string> read_rule(const Json& value) {
  constexpr std::size_t kMostRules = 20;
  if (value.is_null()) return {};
  if (!value.is_array()) return {text("rule", value)};
  std::vector<std::string> names;
  for (const Json& name : list("rule", value, 1, kMostRules)) names.push_back(text("rule", name));
  return names;
}

void note_families(const Json& routes, RecordReader& reader) {
  for (const Json& route : list("routes", routes, 1, kMaxRoutes)) {
    for (const Json& step : entry(route, "steps")) {
      const Json& family = entry(step, "family");
      if (family.is_string()) reader.families_.add(family.get_ref<const Text&>());
    }
  }
}

void read_work_centre(const Json& station, Node& node) {
  for (const Text field : {"service", "mean", "scv"}) {
    if (entry(station, field).is_null()) continue;
    throw invalid(field + " is given, but in a shop the times are the steps'; leave it out");
  }
  if (const Json& transit = entry(station, "transit"); !transit.is_null() && transit != 0) {
    throw invalid("transit is given, but a shop has none; give a step a move instead");
  }
  if (const Json& buffer = entry(station, "buffer"); !buffer.is_null()) {
    const double places = number("buffer", buffer, range_of<Node>("buffer"));
    node.buffer = std::isinf(places) ? kUnlimited : std::int64_t(places);
  }
}

void read_routes(const Json& document, const RecordReader& reader, Plant& plant) {
  for (const Text field : {"links", "sequence"}) {
    if (entry(document, field).is_null()) continue;
    throw invalid("both " + field + " and routes are given; a shop has only routes");
  }
  plant.families.assign(reader.families_.all().begin(), reader.families_.all().end());
  for (const Json& value : entry(document, "routes")) {
    object("a route", value);
    Route& route = plant.routes.emplace_back(Route{text("a route's name", entry(value, "name"))});
    const Json& steps = entry(value, "steps");
    located([&] { return place_of(route); },
            [&] {
              reader.read_fields("the route", value, route);
              route.steps.resize(list("steps", steps, 1, kMaxSteps).size());
            });
    for (std::size_t k = 0; k < steps.size(); ++k) {
      located([&] { return place_of(route, route.steps[k]); },
              [&] { read_step(steps[k], reader, route.steps[k]); });
    }
  }
  if (const Json& mix = entry(document, "mix"); !mix.is_null()) read_shares(mix, plant);
}

}  // namespace tandemq::json_values
