#include "model/features.hpp"

#include "model/fields.hpp"
#include "model/wording.hpp"

namespace tandemq {
namespace {

// Calls `found(feature, field, value)` for each field of the record that is off its default.
template <class Record, class Found>
void each_feature(const Record& record, Found found) {
  static const Record usual{};
  for (const Field<Record>& field : fields<Record>()) {
    if (!field.get) continue;
    const std::optional<double> value = field.get(record);
    if (!value || (!field.required && value == field.get(usual))) continue;
    const Features bit =
        field.form == Form::kChoice ? field.choices.at(std::size_t(*value)).feature : field.feature;
    if (bit) found(bit, field, *value);
  }
}

// Calls `found(feature, field, value, place)`, where `place()` gives the words for the record.
template <class Found>
void each_feature_of_plant(const Plant& plant, Found found) {
  const auto visit = [&](const auto& record, auto place) {
    each_feature(record, [&](Features bit, const FieldFacts& field, double value) {
      found(bit, field, value, place);
    });
  };
  visit(plant, [] { return std::string(); });
  for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
    const Node& node = plant.nodes[i];
    visit(node, [&] { return " at " + place_of(node); });
    if (!plant.has_links && i > 0 && i <= plant.arcs.size()) {
      visit(plant.arcs[i - 1], [&] { return " at " + place_of(node); });
    }
    for (const Stop& stop : node.stops) {
      visit(stop, [&] { return " of stop " + shown(stop.name) + " at " + place_of(node); });
    }
  }
  for (const Route& route : plant.routes) {
    for (const Step& step : route.steps) {
      visit(step, [&] { return " at " + place_of(route, step); });
    }
  }
  if (!plant.has_links) return;
  for (const Arc& arc : plant.arcs) visit(arc, [&] { return " at " + place_of(plant, arc); });
}

std::string setting(const Plant& plant, Features bit, const FieldFacts& field, double value) {
  const std::string name = field.name;
  if (bit == feature::kProductTimes) return "a service time per product";
  if (bit == feature::kAlternatives) return "several stations";
  if (bit == feature::kRigidBelt) return "a conveyor with accumulates=False";
  if (bit == feature::kSeveralStops) return "several stops";
  if (bit == feature::kLinks) return "links other than from each station to the next";
  switch (field.form) {
    case Form::kChoice:
      return name + "=" + shown(field.choices[std::size_t(value)].name);
    case Form::kCrew:
      return name + "=" + shown(plant.crews[std::size_t(value)].name);
    case Form::kOwn:
    case Form::kDistribution:
      return name;
    default:
      return name + "=" + general(value, 7);
  }
}

template <class Record>
Features of_fields(const Record& record) {
  Features all = 0;
  each_feature(record, [&](Features bit, const auto&...) { all |= bit; });
  return all;
}

}  // namespace

Features features_of(const Node& node) {
  Features all = of_fields(node);
  for (const Stop& stop : node.stops) all |= of_fields(stop);
  return all;
}

Features features_of(const Arc& arc) { return of_fields(arc); }

Features features_of(const Step& step) { return of_fields(step); }

Features own_features(const Plant& plant) { return of_fields(plant); }

Features features_of(const Plant& plant) {
  Features all = own_features(plant);
  for (const Node& node : plant.nodes) all |= features_of(node);
  for (const Arc& arc : plant.arcs) all |= features_of(arc);
  for (const Route& route : plant.routes) {
    for (const Step& step : route.steps) all |= of_fields(step);
  }
  return all;
}

std::vector<FeatureUse> feature_uses(const Plant& plant, Features wanted) {
  std::vector<FeatureUse> uses;
  each_feature_of_plant(plant,
                        [&](Features bit, const FieldFacts& field, double value, auto place) {
                          if (wanted & bit)
                            uses.push_back({bit, setting(plant, bit, field, value) + place()});
                          wanted &= ~bit;
                        });
  return uses;
}

std::string cannot_model(const Plant& plant, Features supported, std::string_view method) {
  std::string refused;
  for (const FeatureUse& use : feature_uses(plant, ~supported)) {
    refused += (refused.empty() ? "" : ", ") + use.phrase;
  }
  return std::string(method) + " cannot model " + refused;
}

void require_only(const Plant& plant, Features supported, std::string_view method) {
  if (!(features_of(plant) & ~supported)) return;
  throw Error(Error::Kind::kUnsupported, cannot_model(plant, supported, method));
}

std::optional<Line> as_series(const Plant& plant) {
  if (features_of(plant) & ~feature::kSeries) return {};
  Line line{{}, plant.block_before_service, plant.wip_limit, plant.arrivals};
  line.stations.reserve(plant.nodes.size());
  for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
    const Node& node = plant.nodes[i];
    Station& station = line.stations.emplace_back(
        Station{node.service[0], i ? plant.arcs[i - 1].places : plant.entry_buffer, node.servers,
                node.scrap, i ? plant.arcs[i - 1].transit : 0});
    for (const Stop& stop : node.stops) {
      station.failures = {stop.every, stop.lasts, stop.basis == Basis::kClock};
    }
  }
  return line;
}

}  // namespace tandemq
