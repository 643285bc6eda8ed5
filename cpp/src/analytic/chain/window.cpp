#include "analytic/chain/window.hpp"

#include <algorithm>
#include <numeric>

namespace tandemq::chain {

// Follows every event of one state at a time.
class Window::Assembler {
 public:
  explicit Assembler(const Window& window)
      : window_(window), space_(window.space), rules_(space_.rules), last_(rules_.count - 1) {}

  void add_events(const std::vector<Local>& state, std::int32_t number) {
    source_ = number;
    const Factors ones{window_.before_.one(), window_.after_.one()};
    if (rules_.open_before) shared_.before = 2 * window_.before_.shared[number];
    if (rules_.open_after) shared_.after = 2 * window_.after_.shared[number];
    next_ = state;
    if (!rules_.saturated(0) && state[0].jobs < rules_.capacity(0)) {
      ++next_[0].jobs;
      rules_.open_before ? add(1, {shared_.before, ones.after})
                         : add(1 / rules_.line.arrivals->mean, ones);
      next_[0] = state[0];
    }
    for (int i = 0; i <= last_; ++i) {
      const Pattern& pattern = space_.pattern(i, state[i]);
      for (const auto& [to, rate] : pattern.moves) {
        next_[i].pattern = to;
        add(rate, ones);
      }
      for (const auto& [without, rate] : pattern.finishes) finish(state, i, without, rate, ones);
      next_[i] = state[i];
    }
    if (const Pattern& pattern = space_.pattern(last_, state[last_]); pattern.blocked) {
      next_[last_].pattern = pattern.after_release;
      leave(state, last_, 1, {ones.before, shared_.after});
    }
  }

  std::vector<Transition> transitions;
  std::vector<Factors> factors;

 private:
  void finish(const std::vector<Local>& state, int i, int without, double rate, Factors ones) {
    const double scrap = i == last_ ? 0 : rules_.station(i).scrap;
    const auto block = [&](Factors chance) {
      next_[i].pattern = space_.pattern(i, {0, without}).after_blocking;
      add(rate * (1 - scrap), chance);
    };
    if (scrap > 0) {
      next_[i].pattern = without;
      leave(state, i, rate * scrap, ones);
    }
    if (i < last_ && state[i + 1].jobs == rules_.capacity(i + 1)) return block(ones);
    if (i == last_ && rules_.open_after) {
      block({ones.before, shared_.after});
      ones.after = shared_.after + 1;
    }
    next_[i].pattern = without;
    if (i < last_) ++next_[i + 1].jobs;
    leave(state, i, rate * (1 - scrap), ones);
    if (i < last_) --next_[i + 1].jobs;
  }

  // A job leaves station `from`, and each blocked station before it moves one up.
  void leave(const std::vector<Local>& state, int from, double rate, Factors chance) {
    int i = from;
    for (; i > 0 && space_.pattern(i - 1, state[i - 1]).blocked; --i) {
      next_[i - 1].pattern = space_.pattern(i - 1, state[i - 1]).after_release;
    }
    if (i == 0 && rules_.open_before) {
      add(rate, {shared_.before + 1, chance.after});
      chance.before = shared_.before;
    }
    --next_[i].jobs;
    add(rate, chance);
    std::copy(&state[i], &state[from] + 1, &next_[i]);
  }

  void add(double rate, Factors chance) {
    const std::int32_t target = space_.number(next_.data());
    if (target == source_) return;
    transitions.push_back({source_, target, rate});
    if (rules_.open_before || rules_.open_after) factors.push_back(chance);
  }

  const Window& window_;
  const Space& space_;
  const Rules& rules_;
  const int last_;
  std::vector<Local> next_;
  std::int32_t source_ = 0;
  Factors shared_{};
};

Window::Window(const Line& line, Span span, const std::vector<Servers>& servers,
               const Space* shared_before, const Space* shared_after, const Poll& poll)
    : space(line, span, servers),
      x(Vector::Constant(space.size, 1.0 / space.size)),
      servers_(servers) {
  for (auto [side, shared] :
       {std::pair(&before_, shared_before), std::pair(&after_, shared_after)}) {
    side->table.setOnes(shared ? 2 * shared->size + 1 : 1);
    side->shared.resize(shared ? space.size : 0);
    side->tells.resize(shared ? space.size : 0);
  }
  release_factor_.assign(before_.shared.size(), after_.one());
  if (shared_before || shared_after) first_station_works_.resize(space.size);
  Assembler assembler(*this);
  assembler.transitions.reserve(std::size_t(space.size) * std::min(space.rules.count + 1, 16));
  std::int32_t number = 0;
  space.for_each([&](const std::vector<Local>& state) {
    if (number % 1024 == 0) poll();
    if (shared_before || shared_after) note_overlaps(state, number, shared_before, shared_after);
    assembler.add_events(state, number++);
  });
  sort_by_target(assembler.transitions, assembler.factors);
}

void Window::note_overlaps(const std::vector<Local>& state, int number, const Space* before,
                           const Space* after) {
  const Rules& rules = space.rules;
  const auto at = [&](int i) -> const Pattern& { return space.pattern(i, state[i]); };
  const auto is_full = [&](int i) { return state[i].jobs == rules.capacity(i); };
  first_station_works_[number] = at(0).occupied - at(0).blocked;
  if (after) {
    const int i = rules.count - after->rules.count;
    Local shared[kWidest];
    std::copy(state.begin() + i, state.end(), shared);
    shared[0].jobs = std::min(shared[0].jobs, 1);
    after_.shared[number] = after->number(shared);
    after_.tells[number] =
        state[i].jobs == 0 ? at(i - 1).finish_rate : state[i].jobs == 1 && !at(i - 1).blocked;
  }
  if (!before) return;
  before_.shared[number] = before->number(state.data());
  int i = before->rules.count - 1;
  if (!at(i).blocked) {
    before_.tells[number] = is_full(i + 1);
    return;
  }
  // The release comes from the first station downstream that is not blocked itself.
  const int last = rules.count - 1;
  while (i < last && at(i).blocked) ++i;
  before_.tells[number] = at(i).blocked ? 1 : i < last && is_full(i + 1) ? 0 : at(i).finish_rate;
  if (i == last && after) release_factor_[number] = 2 * after_.shared[number] + !at(i).blocked;
}

void Window::sort_by_target(const std::vector<Transition>& transitions,
                            const std::vector<Factors>& factors) {
  std::vector<std::int64_t>& first = generator.first;
  first.assign(space.size + 2, 0);
  for (const Transition& transition : transitions) ++first[transition.target + 2];
  std::partial_sum(first.begin(), first.end(), first.begin());
  generator.source.resize(transitions.size());
  generator.rate.resize(transitions.size());
  factors_.resize(factors.size());
  for (const bool backward : {true, false}) {
    for (std::size_t k = 0; k < transitions.size(); ++k) {
      const auto [source, target, rate] = transitions[k];
      if ((source > target) != backward) continue;
      const std::int64_t place = first[target + 1]++;
      generator.source[place] = source;
      generator.rate[place] = rate;
      if (!factors.empty()) factors_[place] = factors[k];
    }
  }
  first.pop_back();
  if (!factors.empty()) plain_rate_ = generator.rate;
  generator.update_stays();
}

void Window::start_from(const Marginals& marginals) {
  const int first = space.rules.span.first, count = space.rules.count;
  const auto by_jobs = [&](int i) {
    const Eigen::Index patterns = std::ssize(servers_[first + i].patterns);
    return marginals[first + i].reshaped(patterns, marginals[first + i].size() / patterns);
  };
  const Vector at_first = by_jobs(0).rowwise().sum();
  Vector full(count);
  for (int i = 1; i < count; ++i) full[i] = by_jobs(i).col(space.rules.capacity(i)).sum() + 1e-30;
  std::int32_t number = 0;
  space.for_each([&](const std::vector<Local>& state) {
    double weight = at_first[state[0].pattern];
    for (int i = 1; i < count; ++i) {
      weight *= by_jobs(i)(state[i].pattern, state[i].jobs);
      if (space.pattern(i - 1, state[i - 1]).blocked) weight /= full[i];
    }
    x[number++] = weight + 1e-100;
  });
  x /= x.sum();
}

template <class Tells>
void Window::learn(Side& own, const Window& neighbour, const Side& theirs, Tells tells) {
  weight_.setZero(own.table.size() / 2);
  sum_.setZero(weight_.size());
  for (Eigen::Index j = 0; j < neighbour.x.size(); ++j) {
    const double probability = neighbour.x[j] + 1e-100;
    weight_[theirs.shared[j]] += probability;
    sum_[theirs.shared[j]] += probability * tells(j);
  }
  for (Eigen::Index shared = 0; shared < weight_.size(); ++shared) {
    own.table[2 * shared] = sum_[shared] / weight_[shared];
    own.table[2 * shared + 1] = 1 - own.table[2 * shared];
  }
}

void Window::learn_from_previous(const Window& previous) {
  learn(before_, previous, previous.after_,
        [&](Eigen::Index j) { return previous.after_.tells[j]; });
}

void Window::learn_from_next(const Window& next) {
  learn(after_, next, next.before_, [&](Eigen::Index j) {
    return next.before_.tells[j] * next.after_.table[next.release_factor_[j]];
  });
}

void Window::update_rates() {
  for (std::size_t k = 0; k < factors_.size(); ++k) {
    generator.rate[k] =
        plain_rate_[k] * before_.table[factors_[k].before] * after_.table[factors_[k].after];
  }
  generator.update_stays();
}

std::vector<Occupancy> Window::occupancy() const {
  std::vector<Occupancy> stations(space.rules.count);
  std::int32_t number = 0;
  space.for_each([&](const std::vector<Local>& state) {
    const double probability = x[number++];
    for (int i = 0; i < space.rules.count; ++i) {
      const Pattern& pattern = space.pattern(i, state[i]);
      const int seated = std::min(state[i].jobs, space.rules.station(i).servers);
      stations[i].queue += probability * (state[i].jobs - seated);
      stations[i].working += probability * (pattern.occupied - pattern.blocked);
      stations[i].blocked += probability * pattern.blocked;
      stations[i].held += probability * (seated - pattern.occupied);
    }
  });
  return stations;
}

void Window::store_marginal(int station, Marginals& marginals) const {
  const int i = station - space.rules.span.first;
  const Eigen::Index patterns = std::ssize(servers_[station].patterns);
  Vector& marginal = marginals[station].setZero(patterns * (space.rules.capacity(i) + 1));
  std::int32_t number = 0;
  space.for_each([&](const std::vector<Local>& state) {
    marginal[state[i].jobs * patterns + state[i].pattern] += x[number++];
  });
}

std::vector<std::int32_t> Window::levels() const {
  int largest = 0;
  for (int i = 1; i < space.rules.count; ++i) {
    const bool larger = space.rules.capacity(i) >= space.rules.capacity(largest);
    if (larger || space.rules.saturated(largest)) largest = i;
  }
  std::vector<std::int32_t> levels;
  space.for_each([&](const std::vector<Local>& state) { levels.push_back(state[largest].jobs); });
  return levels;
}

}  // namespace tandemq::chain
