#include "model/set_field.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/conveyors.hpp"
#include "model/fields.hpp"
#include "model/graph.hpp"
#include "model/names.hpp"
#include "model/times.hpp"
#include "model/wording.hpp"

namespace tandemq {
namespace {

using View = std::string_view;
using Pending = FieldChanges::Pending;

template <class Record>
void set_number(Record& record, View name, double value) {
  const Field<Record>* field = find_field<Record>(name);
  if (!field->set || !field->range) throw invalid("that field is no number; give a new line");
  field->set(record, field->range->checked(name, value));
}

void set_time_field(Time& time, View field, double value) {
  if (field == "mean") return set_mean(time, range::kTime.checked(field, value));
  time = {time.mean, range::kScv.checked(field, value)};
}

void set_arc(Plant& plant, Arc& arc, View field, double value, Pending& pending) {
  if (field == "buffer" || field == "transit") follow_conveyor(arc);  // which may have changed
  const Arc before = arc;
  set_number(arc, field, value);
  if (arc.conveyor) {
    const Arc wanted = std::exchange(arc, before);
    if (field == "buffer") return set_places(arc, wanted.places);
    if (field == "transit") return set_transit(arc, wanted.transit);
    arc = wanted;
  }
  if (field == "carriers" && !arc.conveyor && before.places == before.carriers)
    arc.places = arc.carriers;
  if (field != "share" || !before.share) return;
  arc.share = before.share;
  pending.link_shares[int(&arc - plant.arcs.data())] = value;
}

void set_rate(Node& node, double rate) {
  set_time_field(node.service[0], "mean", double(node.batch) * node.pack * node.yields / rate);
}

void set_breakdown(Node& node, View field, double value) {
  find_field<Node>(field)->range->checked(field, value);
  auto stop = std::ranges::find(node.stops, kBreakdown, &Stop::name);
  if (value == 0 || std::isinf(value)) {
    if (stop != node.stops.end()) node.stops.erase(stop);
    return;
  }
  if (stop == node.stops.end()) {
    stop = node.stops.insert(node.stops.begin(), {std::string(kBreakdown), {0}, {0}});
  }
  (field == "mtbf" ? stop->every : stop->lasts) = Time{value, 1};
}

void set_node(Plant& plant, int index, View field, double value, Pending& pending) {
  Node& node = plant.nodes[index];
  if (field == "mtbf" || field == "mttr") return set_breakdown(node, field, value);
  if (field == "buffer" && plant.is_shop()) {
    node.buffer = std::isinf(find_field<Node>(field)->range->checked(field, value))
                      ? kUnlimited
                      : std::int64_t(value);
    return;
  }
  if (field == "buffer" || field == "transit") {
    if (index > 0) return set_number(plant.arcs[index - 1], field, value);
    if (value == 0) return;
    throw invalid("the first station has no buffer in front of it");
  }
  if ((field == "mean" || field == "rate") && node.service.size() > 1) {
    throw invalid("its time depends on the product; name one, as in 'Weld.A.mean'");
  }
  if (field == "rate") {
    set_rate(node, value);
    pending.rates[index] = value;
    return;
  }
  if (field == "mean" || field == "scv") {
    for (Time& time : node.service) set_time_field(time, field, value);
    if (field == "mean") pending.rates.erase(index);
    return;
  }
  set_number(node, field, value);
  if (field == "changeover") node.changeovers.clear();
}

// The times at other stations keep their ratio to that at the first.
void set_step(Step& step, View field, double value) {
  if (field == "attended" && value == 0) {
    step.attended = Time{0, 0};
  } else if (field == "scv") {
    for (Alternative& own : step.stations)
      own.time = {own.time.mean, own.time.mean > 0 ? range::kScv.checked(field, value) : 0};
  } else if (field == "mean" || field == "service") {
    const double first = step.stations[0].time.mean,
                 mean = range::kTimeOrZero.checked(field, value);
    for (auto& [node, time] : step.stations) {
      if (first == 0 || mean == 0) {
        time = {mean, 0};
      } else if (time.mean > 0) {
        set_mean(time, time.mean / first * mean);
      }
    }
  } else {
    set_number(step, field, value);
  }
}

void set_steps(Plant& shop, int node, View field, double value) {
  if (field == "mean") {
    for (Time* time : run_times_at(shop, node)) set_time_field(*time, field, value);
    return;
  }
  for (Step* step : steps_at(shop, node)) set_step(*step, field, value);
  Node& own = shop.nodes[node];
  if (field == "setup") own.changeover.reset(), own.changeovers.clear();
}

void set_own(Plant& plant, View field, double value, Pending& pending) {
  if (field == "wip_limit" && value > 0 && std::isinf(value)) {
    plant.wip_limit = kUnlimited;
  } else if (field == "buffer") {
    find_field<Arc>(field)->range->checked(field, value);
    for (Arc& arc : plant.arcs) {
      if (arc.carriers == 0) set_arc(plant, arc, field, value, pending);
    }
    for (int i = 0; plant.is_shop() && i < std::ssize(plant.nodes); ++i)
      set_node(plant, i, field, value, pending);
  } else if (field == "arrivals" && !plant.arrivals) {
    throw invalid("there are no arrivals to stretch; give the line a distribution for them");
  } else {
    set_number(plant, field, value);
  }
}

void set_target(Plant& plant, const Target& target, double value, Pending& pending) {
  const auto& [record, field, position, part] = target;
  if (record == "line") return set_own(plant, field, value, pending);
  if (record == "station") return set_node(plant, position, field, value, pending);
  if (record == "link") return set_arc(plant, plant.arcs[position], field, value, pending);
  if (record == "conveyor") return set_number(*plant.arcs[position].conveyor, field, value);
  if (record == "crew") {
    return set_number(*std::ranges::find(plant.crews, part, &Crew::name), field, value);
  }
  if (record == "step")
    return set_step(plant.routes[position].steps[std::stoi(part)], field, value);
  if (record == "steps") return set_steps(plant, position, field, value);
  if (record == "route") {
    if (field == "lot_size") return set_lot_size(plant, position, value);
    if (field == "arrivals" && !plant.routes[position].arrivals) {
      throw invalid("there are no arrivals to stretch; give the route a distribution for them");
    }
    return set_number(plant.routes[position], field, value);
  }
  if (record == "mix" && plant.is_shop()) {
    pending.mix_shares[position] = range::kProbability.checked(field, value);
    return;
  }
  Node& node = plant.nodes[position];
  if (record == "stop") {
    // An earlier change may have taken the breakdown away.
    const auto stop = std::ranges::find(node.stops, part, &Stop::name);
    if (stop != node.stops.end()) set_number(*stop, field, value);
    return;
  }
  const int product = int(std::ranges::find(plant.products, part) - plant.products.begin());
  if (record == "mix") {
    pending.mix_shares[product] = range::kProbability.checked(field, value);
  } else if (record == "campaign") {
    for (Campaign& campaign : plant.sequence) {
      if (campaign.product == product) set_number(campaign, field, value);
    }
  } else {
    Time time = node.service[node.service.size() > 1 ? product : 0];
    set_time_field(time, field, value);
    node.service.resize(plant.products.size(), Time(node.service[0]));
    node.service[product] = std::move(time);
  }
}

}  // namespace

std::vector<double> shares_with(std::vector<double> shares, const std::map<int, double>& given) {
  double sum = 0, others = 0, left = 1;
  for (int k = 0; k < std::ssize(shares); ++k) {
    sum += shares[k];
    if (!given.contains(k)) others += shares[k];
  }
  for (const auto& [k, share] : given) left -= share;
  if (others > 0 && std::abs(sum - 1) <= kShareRounding) {
    for (double& share : shares) share *= std::max(left, 0.0) / others;
  }
  for (const auto& [k, share] : given) shares.at(k) = share;
  return shares;
}

void set_link_shares(Plant& plant, const std::map<int, double>& given) {
  std::map<int, std::vector<int>> forks;
  for (const auto& [a, share] : given) forks[plant.arcs[a].from];
  for (int a = 0; a < std::ssize(plant.arcs) && !forks.empty(); ++a) {
    const auto fork = forks.find(plant.arcs[a].from);
    if (fork != forks.end() && plant.arcs[a].share) fork->second.push_back(a);
  }
  for (const auto& [node, arcs] : forks) {
    std::vector<double> shares;
    std::map<int, double> own;
    for (const int a : arcs) {
      if (given.contains(a)) own[int(shares.size())] = given.at(a);
      shares.push_back(*plant.arcs[a].share);
    }
    shares = shares_with(std::move(shares), own);
    for (std::size_t k = 0; k < arcs.size(); ++k) plant.arcs[arcs[k]].share = shares[k];
  }
}

std::vector<Step*> steps_at(Plant& shop, int node) {
  std::vector<Step*> steps;
  for (Route& route : shop.routes) {
    for (Step& step : route.steps) {
      if (std::ranges::count(step.stations, node, &Alternative::node)) steps.push_back(&step);
    }
  }
  return steps;
}

std::vector<Time*> run_times_at(Plant& shop, int node) {
  std::vector<Time*> times;
  for (Step* step : steps_at(shop, node)) {
    Time& time = std::ranges::find(step->stations, node, &Alternative::node)->time;
    if (time.mean > 0) times.push_back(&time);
  }
  return times;
}

std::vector<Time*> setups_at(Plant& shop, int node) {
  std::vector<Time*> times;
  for (Step* step : steps_at(shop, node)) {
    if (step->setup) times.push_back(&*step->setup);
  }
  Node& own = shop.nodes[node];
  if (own.changeover) times.push_back(&*own.changeover);
  for (Changeover& pair : own.changeovers) times.push_back(&pair.time);
  std::erase_if(times, [](const Time* time) { return time->mean == 0; });
  return times;
}

void set_lot_size(Plant& shop, int position, double pieces) {
  Route& route = shop.routes[position];
  const double before = route.lot;
  set_number(route, "lot", pieces);
  if (route.arrivals) set_mean(*route.arrivals, route.arrivals->mean * (pieces / before));
  const double sum = 1 + route.share * (before / pieces - 1);
  route.share *= before / pieces;
  for (Route& each : shop.routes) each.share = std::min(each.share / sum, 1.0);
}

void FieldChanges::finish(Plant& plant) {
  for (const auto& [i, rate] : pending_.rates) {
    Node& node = plant.nodes[i];
    if (node.service.size() == 1)
      located([&] { return shown(node.name + ".rate"); }, [&] { set_rate(node, rate); });
  }
  for (Arc& arc : plant.arcs) {
    located([&] { return place_of(plant, arc); }, [&] { follow_conveyor(arc); });
  }
  set_link_shares(plant, pending_.link_shares);
  if (!pending_.mix_shares.empty()) {
    for (const Route& route : plant.routes) plant.mix.push_back(route.share);
    plant.mix = shares_with(plant.mix, pending_.mix_shares);
    for (std::size_t r = 0; r < plant.routes.size(); ++r) plant.routes[r].share = plant.mix[r];
    if (plant.is_shop()) plant.mix.clear();
  }
  pending_ = {};
  validate(plant);
}

void FieldChanges::set(Plant& plant, View path, double value) {
  set(plant, target_of(plant, path), path, value);
}

void FieldChanges::set(Plant& plant, const Target& target, View path, double value) {
  located([&] { return shown(path); }, [&] { set_target(plant, target, value, pending_); });
}

}  // namespace tandemq
