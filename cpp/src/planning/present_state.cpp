#include "planning/present_state.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "model/graph.hpp"
#include "model/names.hpp"
#include "model/traffic.hpp"
#include "model/wording.hpp"

namespace tandemq::planning {
namespace {

using sim::Outlook;

int position(const char* what, int index, std::size_t count) {
  if (index >= 0 && std::size_t(index) < count) return index;
  throw refusal(what, std::to_string(index), "a position below " + std::to_string(count));
}

class Resolver {
 public:
  explicit Resolver(const Plant& plant) : plant_(plant), graph_(plant) {
    for (int i = 0; i < std::ssize(plant.nodes); ++i) stations_.emplace(plant.nodes[i].name, i);
    for (const std::string& product : plant.products) products_.add(product);
  }

  int product(const std::string& field, const std::string& name) const {
    if (name.empty()) return kNoIndex;
    // Without products a name is only a label.
    return plant_.products.empty() ? 0 : products_.find(field, name);
  }

  Outlook::Contents contents(const ForecastOptions::Contents& given) {
    const int arc = buffer(given.buffer);
    fill(arc, given.jobs);
    return {arc, given.jobs, product("a product of contents", given.product)};
  }

  // The jobs of an order that stands at a step. A first station has no buffer for them.
  std::optional<Outlook::Contents> standing(const Place& step, const Outlook::Order& order) {
    const int* const index = std::get_if<int>(&step);
    const std::optional<int> node =
        index ? position("step", *index, plant_.nodes.size()) : station(get<0>(step));
    if (node && graph_.is_first[*node]) return {};
    if (order.release > 0) {
      throw invalid(
          "it stands in a buffer, and its release is after the start; leave one of them out");
    }
    const int arc =
        node ? buffer_before(*node)
             : located([] { return "step"; }, [&] { return buffer_named(get<0>(step)); });
    if (!pieces_) pieces_.emplace(plant_);
    constexpr double kMostJobs = 1e13, kRounding = 1e-6;
    const auto jobs = std::int64_t(std::clamp(
        std::ceil(double(order.jobs) * pieces_->of_link[arc] - kRounding), 1.0, kMostJobs));
    fill(arc, jobs);
    return Outlook::Contents{arc, jobs, order.product};
  }

  void add_setups(int node, std::span<const std::string> given,
                  std::vector<Outlook::Setup>& setups) const {
    const int servers = plant_.nodes[node].servers;
    if (plant_.products.empty())
      throw invalid("setup is given, but the line has no products; leave it out");
    if (std::ssize(given) != 1 && std::ssize(given) != servers) {
      throw refusal("setup at station " + shown(plant_.nodes[node].name),
                    "a list of " + grouped(double(given.size())),
                    "one product, or one for each of its " + grouped(servers) + " servers");
    }
    for (int s = 0; s < servers; ++s) {
      const int last = product("setup", given[given.size() > 1 ? s : 0]);
      if (last != kNoIndex) setups.push_back({node, s, last});
    }
  }

  int station_of_setup(const std::string& name) const {
    if (const auto node = station(name)) return *node;
    return located([] { return "setup"; },
                   [&]() -> int { throw unknown(name, "a station's name", {}); });
  }

  Outlook::Down down(const ForecastOptions::Down& given) {
    Outlook::Down found = stop(given.where);
    const Node& node = plant_.nodes[found.node];
    found.left = given.left.value_or(-1);
    if (node.stops.empty() && !given.left) {
      throw invalid("station " + shown(node.name) +
                    " has no repair time; give it an mtbf and mttr, or give the time that is left");
    }
    if (++servers_down_[found.node] > node.servers) {
      throw invalid("station " + shown(node.name) + " is named more often than it has servers");
    }
    return found;
  }

 private:
  void fill(int arc, std::int64_t jobs) {
    const bool entry = arc == kNoIndex;
    const int target = entry ? graph_.entry : plant_.arcs[arc].to;
    const std::int64_t places =
        entry ? (plant_.arrivals ? plant_.entry_buffer : 0) : plant_.arcs[arc].places;
    const std::int64_t held = held_[arc] += jobs;
    if (held > places) {
      throw refusal("contents before station " + shown(plant_.nodes[target].name),
                    std::to_string(held),
                    "at most the " + std::to_string(places) + " places there");
    }
  }

  std::optional<int> station(const std::string& name) const {
    if (stations_.count(name) > 1) {
      throw refusal("station", shown(name), "a name that only one station has");
    }
    const auto found = stations_.find(name);
    return found == stations_.end() ? std::nullopt : std::optional(found->second);
  }

  int buffer(const Place& place) const {
    if (const int* index = std::get_if<int>(&place)) {
      return position("a link of contents", *index, plant_.arcs.size());
    }
    return located([] { return "contents"; }, [&] { return buffer_named(get<0>(place)); });
  }

  std::string link_name(const Arc& arc) const {
    return plant_.nodes[arc.from].name + "->" + plant_.nodes[arc.to].name;
  }

  int buffer_before(int node) const {
    const std::vector<int>& in = graph_.jobs_in[node];
    if (node == graph_.entry && (in.empty() || plant_.arrivals)) return kNoIndex;
    if (in.size() == 1) return in[0];
    const std::string place = "station " + shown(plant_.nodes[node].name);
    if (in.empty()) throw invalid(place + " has no buffer in front of it");
    throw invalid(place + " has " + std::to_string(in.size()) + " links in; name one, as in " +
                  shown(link_name(plant_.arcs[in[0]])));
  }

  int buffer_named(const std::string& name) const {
    if (const auto node = station(name)) return buffer_before(*node);
    std::vector<std::string> known;
    for (int a = 0; a < std::ssize(plant_.arcs); ++a) {
      if (plant_.arcs[a].carriers > 0) continue;
      if (known.emplace_back(link_name(plant_.arcs[a])) == name) return a;
    }
    throw unknown(name, "a station's or a link's name", known);
  }

  Outlook::Down stop(const Place& place) const {
    if (const int* index = std::get_if<int>(&place)) {
      return {position("station", *index, plant_.nodes.size())};
    }
    const std::string& name = get<0>(place);
    if (const auto node = station(name)) return {*node};
    std::vector<std::string> known;
    for (int i = 0; i < std::ssize(plant_.nodes); ++i) {
      const Node& node = plant_.nodes[i];
      for (int k = 0; k < std::ssize(node.stops); ++k) {
        if (known.emplace_back(node.name + "." + node.stops[k].name) == name) return {i, k};
      }
    }
    throw unknown(name, "a station's or a stop's name", known);
  }

  Error unknown(const std::string& name, const char* what,
                const std::vector<std::string>& others) const {
    std::vector<std::string_view> known;
    for (const Node& node : plant_.nodes) known.push_back(node.name);
    known.insert(known.end(), others.begin(), others.end());
    return unknown_name("station", name, what, known);
  }

  const Plant& plant_;
  const Graph graph_;
  std::multimap<std::string_view, int> stations_;
  Names products_{"a product of the line's sequence or mix"};
  std::map<int, std::int64_t> held_;
  std::map<int, int> servers_down_;
  std::optional<Pieces> pieces_;
};

void check_question(const ForecastOptions& options) {
  const bool book = !options.orders.empty();
  if (options.jobs.has_value() + options.horizon.has_value() + book != 1) {
    throw invalid("give either jobs, for an order, or horizon, for a shift, or a list of orders");
  }
  if (options.quota && !options.horizon) {
    throw invalid("quota is given for an order; give due, or a horizon instead of jobs");
  }
  if (options.due && options.horizon) {
    throw invalid("due is given for a shift; give a quota, or jobs instead of horizon");
  }
  if (options.background || !options.early) {
    throw Error(Error::Kind::kUnsupported,
                "background and early need a shop with routes; leave them out");
  }
  const bool has_state = !options.contents.empty() || !options.down.empty() ||
                         !options.setup.empty() || !options.setups.empty();
  if (options.steady && has_state) {
    throw invalid("steady is given with contents, down or setup; give either it or those");
  }
}

void add_order(const Plant& plant, const ForecastOptions::Order& given, bool steady,
               Resolver& names, Outlook& outlook) {
  const std::string field = "the product of order " + shown(given.name);
  if (given.product.empty() && plant.products.size() > 1) {
    throw refusal(field, "missing", "one such as " + shown(plant.products[0]));
  }
  const Outlook::Order order{std::max(names.product(field, given.product), 0), given.quantity,
                             std::max(given.release.value_or(0), 0.0), given.priority.value_or(0)};
  located([&] { return "order " + shown(given.name); },
          [&] {
            if (given.remaining || !given.station.empty()) {
              throw Error(Error::Kind::kUnsupported,
                          std::string(given.remaining ? "remaining" : "station") +
                              " needs a shop with routes, since a line's machines start without a "
                              "job; give only its step");
            }
            std::optional<Outlook::Contents> stands;
            if (given.step) stands = names.standing(*given.step, order);
            if (!stands) return;
            if (steady) throw invalid("its step is given with steady; give only one of them");
            stands->order = int(outlook.orders.size());
            outlook.contents.push_back(*stands);
          });
  outlook.orders.push_back(order);
}

}  // namespace

std::vector<Outlook::Down> servers_down(const Plant& plant, const ForecastOptions& options) {
  std::vector<Outlook::Down> down;
  if (options.down.empty()) return down;
  Resolver names(plant);
  for (const auto& given : options.down)
    down.push_back(located([] { return "down"; }, [&] { return names.down(given); }));
  return down;
}

Outlook outlook_of(const Plant& plant, const ForecastOptions& options) {
  check_question(options);
  Resolver names(plant);
  Outlook outlook{.start = options.start,
                  .good_jobs = options.jobs.value_or(0),
                  .horizon = options.horizon.value_or(0)};
  // In a buffer, the jobs of such orders stand ahead of its other contents.
  for (const auto& order : options.orders) add_order(plant, order, options.steady, names, outlook);
  for (const auto& given : options.contents) {
    const Outlook::Contents found = names.contents(given);
    if (found.jobs > 0) outlook.contents.push_back(found);
  }
  std::int64_t inside = 0;
  for (const Outlook::Contents& each : outlook.contents)
    inside += each.arc == kNoIndex ? 0 : each.jobs;
  if (inside > plant.wip_limit && as_series(plant)) {
    throw refusal("the sum of contents", std::to_string(inside), "at most the wip_limit");
  }
  outlook.down = servers_down(plant, options);
  for (int i = 0; i < std::ssize(plant.nodes) && !options.setup.empty(); ++i)
    names.add_setups(i, {&options.setup, 1}, outlook.setups);
  for (const auto& [station, products] : options.setups)
    names.add_setups(names.station_of_setup(station), products, outlook.setups);
  return outlook;
}

std::string down_in_words(const Plant& plant, std::span<const int> nodes) {
  if (nodes.empty()) return ", with every station up";
  constexpr std::size_t kMostNamed = 5;
  std::string words = ", with ";
  for (std::size_t k = 0; k < std::min(nodes.size(), kMostNamed); ++k)
    words += (k ? ", " : "") + shown(plant.nodes[nodes[k]].name);
  if (nodes.size() > kMostNamed)
    words += " and " + std::to_string(nodes.size() - kMostNamed) + " more";
  return words + " down";
}

std::string state_in_words(const Plant& plant, const Outlook& outlook, bool steady) {
  if (steady) return "the steady state: a typical moment of a plant that has run for long";
  double jobs = 0;
  for (const Outlook::Contents& each : outlook.contents) jobs += double(each.jobs);
  std::string words = jobs == 0
                          ? "an empty plant"
                          : grouped(jobs) + (jobs == 1 ? " job" : " jobs") + " in the buffers";
  std::vector<int> down;
  for (const Outlook::Down& each : outlook.down) down.push_back(each.node);
  words += down_in_words(plant, down);
  std::set<int> products;
  for (const Outlook::Setup& each : outlook.setups) products.insert(each.product);
  if (products.size() == 1) words += ", set up for " + shown(plant.products[*products.begin()]);
  if (products.size() > 1) words += ", set up for " + std::to_string(products.size()) + " products";
  return words;
}

}  // namespace tandemq::planning
