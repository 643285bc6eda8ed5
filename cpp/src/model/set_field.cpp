#include "model/set_field.hpp"

#include <algorithm>
#include <cmath>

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
void set_number(Record& record, View name, double value, std::vector<View> known = {}) {
  for (const Field<Record>& field : fields<Record>()) {
    if (!field.set || !field.range) continue;
    if (name == field.name) return field.set(record, field.range->checked(name, value));
    known.push_back(field.name);
  }
  throw unknown_name("the field to change", name, "one that is a number", known);
}

// What stands between `name` and `separator` at the start of `owner` and its end.
std::optional<View> after(View owner, View name, View separator) {
  if (!owner.starts_with(name) || !owner.substr(name.size()).starts_with(separator)) return {};
  return owner.substr(name.size() + separator.size());
}

void set_time_field(Time& time, View field, double value) {
  if (field == "mean") return set_mean(time, range::kTime.checked(field, value));
  time = {time.mean, range::kScv.checked(field, value)};
}

void set_arc(Plant& plant, Arc& arc, View field, double value, Pending& pending) {
  const Arc before = arc;
  set_number(arc, field, value);
  if (field == "carriers" && before.places == before.carriers) arc.places = arc.carriers;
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
  const auto is_timed = [](const Stop& other) { return other.basis != Basis::kCycles; };
  if (stop == node.stops.end() && std::ranges::count_if(node.stops, is_timed) == 1) {
    return set_number(*std::ranges::find_if(node.stops, is_timed),
                      field == "mtbf" ? "every" : "lasts", value);
  }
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
  if (field == "buffer" || field == "transit") {
    const auto leads_in = [&](const Arc& arc) { return arc.to == index && arc.carriers == 0; };
    if (std::ranges::count_if(plant.arcs, leads_in) != 1) {
      throw invalid("it has no link in, or several; name the link, as in 'Weld->Paint.buffer'");
    }
    return set_arc(plant, *std::ranges::find_if(plant.arcs, leads_in), field, value, pending);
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
  set_number(node, field, value, {"mean", "scv", "rate", "buffer", "transit", "mtbf", "mttr"});
  if (field == "changeover") node.changeovers.clear();
}

// `part` is a stop or a product of the node. Returns whether it was found.
bool set_part(const Plant& plant, Node& node, View part, View field, double value) {
  if (field == "mean" || field == "scv") {
    const auto product = std::ranges::find(plant.products, part);
    if (product == plant.products.end()) return false;
    const auto index = std::size_t(product - plant.products.begin());
    Time time = node.service[node.service.size() > 1 ? index : 0];
    set_time_field(time, field, value);
    node.service.resize(plant.products.size(), Time(node.service[0]));
    node.service[index] = std::move(time);
    return true;
  }
  const auto stop = std::ranges::find(node.stops, part, &Stop::name);
  if (stop != node.stops.end()) set_number(*stop, field, value);
  return stop != node.stops.end();
}

bool set_product(Plant& plant, View name, View field, double value, Pending& pending) {
  const auto found = std::ranges::find(plant.products, name);
  if (found == plant.products.end()) return false;
  const int product = int(found - plant.products.begin());
  if (field == "share" && !plant.mix.empty()) {
    pending.mix_shares[product] = range::kProbability.checked(field, value);
    return true;
  }
  if (field != "jobs" || plant.sequence.empty()) return false;
  for (Campaign& campaign : plant.sequence) {
    if (campaign.product == product) set_number(campaign, field, value);
  }
  return true;
}

void set_owned(Plant& plant, View owner, View field, double value, Pending& pending) {
  if (const auto crew = std::ranges::find(plant.crews, owner, &Crew::name);
      field == "size" && crew != plant.crews.end()) {
    return set_number(*crew, field, value);
  }
  if (set_product(plant, owner, field, value, pending)) return;
  const auto namesakes = std::ranges::count(plant.nodes, owner, &Node::name);
  if (namesakes > 1) throw invalid("several stations have that name; give each its own");
  if (namesakes == 1) {
    const auto node = std::ranges::find(plant.nodes, owner, &Node::name);
    return set_node(plant, int(node - plant.nodes.begin()), field, value, pending);
  }
  for (Node& node : plant.nodes) {
    const auto part = after(owner, node.name, ".");
    if (part && set_part(plant, node, *part, field, value)) return;
  }
  std::vector<Arc*> arcs;
  for (Arc& arc : plant.arcs) {
    if (after(owner, plant.nodes[arc.from].name, "->") == plant.nodes[arc.to].name) {
      arcs.push_back(&arc);
    }
  }
  if (arcs.size() > 1) {
    std::erase_if(arcs, [&](Arc* arc) { return (arc->carriers > 0) != (field == "carriers"); });
    if (arcs.size() != 1) throw invalid("several links join these stations");
  }
  if (!arcs.empty()) return set_arc(plant, *arcs[0], field, value, pending);
  std::vector<std::string> owners = plant.products;
  for (const Crew& crew : plant.crews) owners.push_back(crew.name);
  for (const Node& node : plant.nodes) {
    owners.push_back(node.name);
    for (const Stop& stop : node.stops) owners.push_back(node.name + "." + stop.name);
  }
  for (const Arc& arc : plant.arcs) {
    owners.push_back(plant.nodes[arc.from].name + "->" + plant.nodes[arc.to].name);
  }
  throw unknown_name("the field's owner", owner,
                     "a station, stop, link, crew or product that has it",
                     {owners.begin(), owners.end()});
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

void FieldChanges::finish(Plant& plant) {
  for (const auto& [i, rate] : pending_.rates) {
    Node& node = plant.nodes[i];
    if (node.service.size() == 1)
      located([&] { return shown(node.name + ".rate"); }, [&] { set_rate(node, rate); });
  }
  set_link_shares(plant, pending_.link_shares);
  if (!pending_.mix_shares.empty()) plant.mix = shares_with(plant.mix, pending_.mix_shares);
  pending_ = {};
  validate(plant);
}

void FieldChanges::set(Plant& plant, View path, double value) {
  const std::size_t dot = path.rfind('.');
  if (dot != path.npos) {
    return located(
        [&] { return shown(path); },
        [&] { set_owned(plant, path.substr(0, dot), path.substr(dot + 1), value, pending_); });
  }
  if (path == "wip_limit" && value > 0 && std::isinf(value)) {
    plant.wip_limit = kUnlimited;
  } else if (path == "buffer") {
    for (Arc& arc : plant.arcs) {
      if (arc.carriers == 0) set_number(arc, path, value);
    }
  } else {
    set_number(plant, path, value, {"buffer"});
  }
}

}  // namespace tandemq
