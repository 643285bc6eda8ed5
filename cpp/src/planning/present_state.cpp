#include "planning/present_state.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "model/graph.hpp"
#include "model/names.hpp"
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
    const bool entry = arc == kNoIndex;
    const int target = entry ? graph_.entry : plant_.arcs[arc].to;
    const std::int64_t places =
        entry ? (plant_.arrivals ? plant_.entry_buffer : 0) : plant_.arcs[arc].places;
    const std::int64_t held = held_[arc] += given.jobs;
    if (held > places) {
      throw refusal("contents before station " + shown(plant_.nodes[target].name),
                    std::to_string(held),
                    "at most the " + std::to_string(places) + " places there");
    }
    return {arc, given.jobs, product("a product of contents", given.product)};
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

  int buffer_named(const std::string& name) const {
    const auto link_name = [&](const Arc& arc) {
      return plant_.nodes[arc.from].name + "->" + plant_.nodes[arc.to].name;
    };
    if (const auto node = station(name)) {
      const std::vector<int>& in = graph_.jobs_in[*node];
      if (*node == graph_.entry && (in.empty() || plant_.arrivals)) return kNoIndex;
      if (in.size() == 1) return in[0];
      if (in.empty()) throw invalid("station " + shown(name) + " has no buffer in front of it");
      throw invalid("station " + shown(name) + " has " + std::to_string(in.size()) +
                    " links in; name one, as in " + shown(link_name(plant_.arcs[in[0]])));
    }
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
  const auto is_for_shop = [](const ForecastOptions::Order& order) {
    return order.release || order.priority || order.step || order.remaining ||
           !order.station.empty();
  };
  if (std::ranges::any_of(options.orders, is_for_shop) || !options.setups.empty()) {
    throw Error(Error::Kind::kUnsupported,
                "release, priority, step, remaining, station and a setup by station need a shop");
  }
  if (options.background || !options.early) {
    throw Error(Error::Kind::kUnsupported,
                "background and early need a shop with routes; leave them out");
  }
  if (options.steady &&
      !(options.contents.empty() && options.down.empty() && options.setup.empty())) {
    throw invalid("steady is given with contents, down or setup; give either it or those");
  }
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
  std::int64_t inside = 0;
  for (const auto& given : options.contents) {
    const Outlook::Contents found = names.contents(given);
    if (found.jobs > 0) outlook.contents.push_back(found);
    if (found.arc != kNoIndex) inside += found.jobs;
  }
  if (inside > plant.wip_limit && as_series(plant)) {
    throw refusal("the sum of contents", std::to_string(inside), "at most the wip_limit");
  }
  outlook.down = servers_down(plant, options);
  if (!options.setup.empty() && plant.products.empty()) {
    throw invalid("setup is given, but the line has no products; leave it out");
  }
  const int setup = names.product("setup", options.setup);
  for (int i = 0; i < std::ssize(plant.nodes) && setup != kNoIndex; ++i) {
    for (int s = 0; s < plant.nodes[i].servers; ++s) outlook.setups.push_back({i, s, setup});
  }
  for (const auto& order : options.orders) {
    const std::string field = "the product of order " + shown(order.name);
    if (order.product.empty() && plant.products.size() > 1) {
      throw refusal(field, "missing", "one such as " + shown(plant.products[0]));
    }
    outlook.orders.push_back({std::max(names.product(field, order.product), 0), order.quantity});
  }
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
