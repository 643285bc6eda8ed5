#include "tandemq/maxplus.hpp"

#include <algorithm>
#include <compare>
#include <deque>
#include <numeric>
#include <queue>
#include <tuple>

namespace tandemq::maxplus {
namespace {

// A time with its slope. Comparing slopes at a tie gives the one-sided derivative.
struct Dual {
  double time = 0, slope = 0;
  auto operator<=>(const Dual&) const = default;
  Dual operator+(Dual other) const { return {time + other.time, slope + other.slope}; }
  Dual operator-(Dual other) const { return {time - other.time, slope - other.slope}; }
};

template <class Number>
class Recursions {
 public:
  Recursions(const Input& input, const Events& events, const Poll& poll)
      : in_(input), out_(events), poll_(poll), count_(int(input.buffer.size())) {}

  std::vector<int> run(System system) {
    if (system == System::kNetwork) return network();
    if (system == System::kMultiServer) return multi_server(), std::vector<int>{};
    return tandem(system == System::kClosedTandem);
  }

 private:
  template <class T>
  static Number get(const Sloped<T>& table, std::int64_t k, int n) {
    if (k < 0) return {};
    if constexpr (std::is_same_v<Number, Dual>) {
      return {table.time(k, n), table.slope(k, n)};
    } else {
      return table.time(k, n);
    }
  }

  static void set(const Sloped<double>& table, std::int64_t k, int n, Number value) {
    if constexpr (std::is_same_v<Number, Dual>) {
      table.time(k, n) = value.time;
      table.slope(k, n) = value.slope;
    } else {
      table.time(k, n) = value;
    }
  }

  void poll_now_and_then() {
    if (++steps_ % 65536 == 0) poll_();
  }

  // Section 2.2. Station n's k-th job is the (k - K_n)-th to leave the station before it, and has
  // room once the next station has let k - (c - K) go, for its own c and K.
  std::vector<int> tandem(bool closed) {
    std::vector<std::int64_t> held(count_), spare(count_);
    for (int n = 0; n < count_; ++n) {
      held[n] = closed ? in_.initial[n] : 0;
      spare[n] = in_.buffer[n] + 1 - held[n];
    }
    std::vector<int> order = order_within_a_step(closed, held, spare);
    if (int(order.size()) < count_) {
      order.resize(count_);
      std::iota(order.begin(), order.end(), 0);
      return order;
    }
    for (std::int64_t k = 0; k < in_.jobs; ++k) {
      for (const int n : order) {
        poll_now_and_then();
        const int before = n > 0 ? n - 1 : count_ - 1, after = n + 1 < count_ ? n + 1 : 0;
        const Number free = get(out_.departure, k - 1, n);
        const Number arrival = closed || n > 0            ? get(out_.departure, k - held[n], before)
                               : in_.arrivals.time.values ? get(in_.arrivals, k, 0)
                                                          : free;
        const Number seated = k > 0 ? std::max(arrival, free) : arrival;
        const bool waits = (closed || after > 0) && k >= spare[after];
        const Number room = waits ? get(out_.departure, k - spare[after], after) : seated;
        const Number start = in_.block_before_service ? std::max(seated, room) : seated;
        const Number completion = start + get(in_.service, k, n);
        set(out_.arrival, k, n, arrival);
        set(out_.start, k, n, start);
        set(out_.completion, k, n, completion);
        const Number departure = std::max(completion, room);
        set(out_.departure, k, n, departure);
        set(out_.blocked, k, n, (start - seated) + (departure - completion));
      }
    }
    return {};
  }

  // An empty station comes after the one before it, and one in front of a full station after that.
  std::vector<int> order_within_a_step(bool closed, const std::vector<std::int64_t>& held,
                                       const std::vector<std::int64_t>& spare) const {
    std::vector<int> needs(count_), order;
    const auto follows = [&](int n) { return held[n] == 0 && (closed || n > 0); };
    for (int n = 0; n < count_; ++n) {
      needs[n] = follows(n) + (spare[(n + 1) % count_] == 0);
      if (needs[n] == 0) order.push_back(n);
    }
    for (std::size_t done = 0; done < order.size(); ++done) {
      const int n = order[done], before = (n + count_ - 1) % count_, after = (n + 1) % count_;
      if (follows(after) && --needs[after] == 0) order.push_back(after);
      if (spare[n] == 0 && --needs[before] == 0) order.push_back(before);
    }
    return order;
  }

  // Section 2.3: the k-th departure is the k-th smallest completion.
  void multi_server() {
    std::priority_queue<Number, std::vector<Number>, std::greater<>> in_service;
    std::int64_t departed = 0;
    const auto depart = [&] {
      const Number time = in_service.top();
      in_service.pop();
      set(out_.departure, departed++, 0, time);
      return time;
    };
    for (std::int64_t k = 0; k < in_.jobs; ++k) {
      poll_now_and_then();
      const Number arrival = get(in_.arrivals, k, 0);
      const Number start = k < in_.servers ? arrival : std::max(arrival, depart());
      const Number completion = start + get(in_.service, k, 0);
      set(out_.arrival, k, 0, arrival);
      set(out_.start, k, 0, start);
      set(out_.completion, k, 0, completion);
      in_service.push(completion);
    }
    while (!in_service.empty()) depart();
  }

  struct Node {
    std::int64_t arrived = 0, started = 0, departed = 0;
    int waits_for = -1;
    std::deque<int> blocked;  // the stations whose finished job wants to come here
  };

  // Section 2.4. The k-th arrival is defined only implicitly, so this runs by events.
  std::vector<int> network() {
    std::vector<Node> nodes(count_);
    using Completion = std::pair<Number, int>;
    std::priority_queue<Completion, std::vector<Completion>, std::greater<>> completions;
    Number now{};
    const auto try_start = [&](int n) {
      Node& node = nodes[n];
      if (node.started > node.departed || node.started == std::min(node.arrived, in_.jobs)) return;
      const Number completion = now + get(in_.service, node.started, n);
      set(out_.start, node.started, n, now);
      set(out_.completion, node.started++, n, completion);
      completions.emplace(completion, n);
    };
    for (int n = 0; n < count_; ++n) {
      nodes[n].arrived = in_.initial[n];
      for (std::int64_t k = 0; k < std::min(in_.initial[n], in_.jobs); ++k)
        set(out_.arrival, k, n, now);
      try_start(n);
    }
    while (!completions.empty()) {
      poll_now_and_then();
      int n;
      std::tie(now, n) = completions.top();
      completions.pop();
      int target = int(in_.routing(nodes[n].departed, n));
      if (target >= 0 && target != n && in_.buffer[target] != kUnlimited &&
          nodes[target].arrived - nodes[target].departed > in_.buffer[target]) {
        nodes[n].waits_for = target;
        nodes[target].blocked.push_back(n);
        if (auto circle = circle_through(nodes, n); !circle.empty()) return circle;
        continue;
      }
      while (true) {
        nodes[n].waits_for = -1;
        const std::int64_t k = nodes[n].departed++;
        set(out_.departure, k, n, now);
        set(out_.blocked, k, n, now - get(out_.completion, k, n));
        if (target >= 0) {
          if (nodes[target].arrived < in_.jobs)
            set(out_.arrival, nodes[target].arrived, target, now);
          ++nodes[target].arrived;
          try_start(target);
        }
        try_start(n);
        if (target == n || nodes[n].blocked.empty()) break;
        target = n;
        n = nodes[target].blocked.front();
        nodes[target].blocked.pop_front();
      }
    }
    return {};
  }

  static std::vector<int> circle_through(const std::vector<Node>& nodes, int first) {
    std::vector<int> circle{first};
    for (int n = nodes[first].waits_for; n != first; n = nodes[n].waits_for) {
      if (n < 0) return {};
      circle.push_back(n);
    }
    return circle;
  }

  const Input& in_;
  const Events& out_;
  const Poll& poll_;
  int count_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::vector<int> run(System system, const Input& input, const Events& events, const Poll& poll) {
  if (input.service.slope.values) return Recursions<Dual>(input, events, poll).run(system);
  return Recursions<double>(input, events, poll).run(system);
}

}  // namespace tandemq::maxplus
