#include "analytic/chain/space.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace tandemq::chain {
namespace {

// The ways to spread `servers` equal servers over `kinds` states.
double multisets(int servers, double kinds) {
  double count = 1;
  for (int k = 1; k <= servers && count < 1e100; ++k) count = count * (kinds - 1 + k) / k;
  return std::round(count);
}

}  // namespace

Rules::Rules(const Line& whole, Span part)
    : line(whole),
      span(part),
      count(part.last - part.first + 1),
      open_before(part.first > 0),
      open_after(part.last + 1 < int(whole.stations.size())) {}

std::int64_t Rules::capacity(int i) const {
  return station(i).servers + (i > 0 || (line.arrivals && !open_before) ? station(i).buffer : 0);
}

std::int64_t Rules::most(int i, Context context) const {
  return i == 0 ? capacity(i) : std::min(capacity(i), line.wip_limit - context.jobs);
}

int Rules::occupied(int i, Context context, std::int64_t jobs) const {
  jobs = std::min<std::int64_t>(jobs, station(i).servers);
  if (line.block_before_service) jobs = std::min(jobs, context.room);
  return int(std::min(jobs, line.wip_limit - context.jobs));
}

Rules::Context Rules::upstream(int i, Context context, std::int64_t jobs) const {
  if (i == 0) return {0, 0};
  const std::int64_t matters = line.block_before_service ? station(i - 1).servers : 1;
  return {std::min(capacity(i) - jobs, matters),
          line.wip_limit == kUnlimited ? 0 : context.jobs + jobs};
}

Size count_states(const Line& line, Span span, double stop_above) {
  constexpr double kPatience = 2e4;  // steps; each stands for at least one state
  const Rules rules(line, span);
  std::map<Rules::Context, double> paths{{rules.at_last(), 1}};
  double total = 0, steps = 0;
  for (int i = rules.count - 1; i >= 0; --i) {
    const double phases = count_process_phases(rules.station(i));
    std::map<Rules::Context, double> next;
    total = 0;
    for (const auto& [context, count] : paths) {
      const std::int64_t most = rules.most(i, context);
      // Between these two numbers of jobs nothing changes, unless they count towards a limit.
      const std::int64_t even_from = rules.station(i).servers;
      const std::int64_t even_to = i == 0 ? most : most - rules.station(i - 1).servers;
      for (std::int64_t jobs = rules.fewest(i); jobs <= most; ++jobs) {
        double ways = count * multisets(rules.occupied(i, context, jobs),
                                        phases + rules.may_be_blocked(context));
        if ((i == 0 || line.wip_limit == kUnlimited) && jobs == even_from && jobs < even_to) {
          ways *= double(even_to - jobs + 1);
          jobs = even_to;
        }
        next[rules.upstream(i, context, jobs)] += ways;
        total += ways;
        if (total > 1e100 || (total > stop_above && ++steps > kPatience))
          return {std::min(total, 1e100), false};
      }
    }
    paths.swap(next);
  }
  return {total, true};
}

Space::Space(const Line& line, Span span, const std::vector<Servers>& servers)
    : rules(line, span), servers_(&servers[span.first]), choices_(rules.count) {
  std::map<Rules::Context, int> nodes{{rules.at_last(), 0}};
  for (int i = rules.count - 1; i >= 0; --i) {
    std::vector<Rules::Context> contexts(nodes.size());
    std::transform(nodes.begin(), nodes.end(), contexts.begin(),
                   [](auto node) { return node.first; });
    std::sort(contexts.begin(), contexts.end(),
              [&](auto a, auto b) { return nodes[a] < nodes[b]; });
    nodes.clear();
    std::int64_t taken = 0;
    const double phases = count_process_phases(rules.station(i));
    for (const Rules::Context context : contexts) {
      for (std::int64_t jobs = rules.fewest(i), most = rules.most(i, context); jobs <= most;
           ++jobs) {
        const Rules::Context next = rules.upstream(i, context, jobs);
        const auto [node, is_new] = nodes.try_emplace(next, int(taken));
        if (is_new && i > 0) taken += rules.most(i - 1, next) - rules.fewest(i - 1) + 1;
        const int occupied = rules.occupied(i, context, jobs);
        const int patterns = int(multisets(occupied, phases + rules.may_be_blocked(context)));
        choices_[i].push_back({0, 1, node->second, occupied, patterns, jobs == most});
      }
    }
  }
  std::vector<std::int32_t> below{1};  // the paths from each first choice of the station upstream
  for (std::vector<Choice>& choices : choices_) {
    std::vector<std::int32_t> totals(choices.size());
    for (std::size_t k = 0, node = 0; k < choices.size(); ++k) {
      choices[k].paths = below[choices[k].node];
      choices[k].offset = totals[node];
      totals[node] += choices[k].paths * choices[k].patterns;
      if (choices[k].is_last) node = k + 1;
    }
    below.swap(totals);
  }
  size = below[0];
}

std::vector<Servers> servers_of(const Line& line) {
  std::vector<Servers> servers;
  for (std::size_t i = 0; i < line.stations.size(); ++i) {
    const Station& station = line.stations[i];
    std::int64_t most = std::min<std::int64_t>(station.servers, line.wip_limit);
    const bool last = i + 1 == line.stations.size();
    const std::int64_t room =
        last ? kUnlimited : line.stations[i + 1].buffer + line.stations[i + 1].servers;
    if (line.block_before_service) most = std::min(most, room);
    servers.emplace_back(station, int(most), !line.block_before_service && room < line.wip_limit);
  }
  return servers;
}

}  // namespace tandemq::chain
