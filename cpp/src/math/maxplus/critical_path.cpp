// A first pass runs the recursion in lanes, and keeps for each service only which earlier event let
// it start. A second pass follows those choices back from the last exit, and draws the same times
// again to add them up. So the memory is a few bits a service.
#include "math/maxplus/critical_path.hpp"

#include <algorithm>
#include <bit>
#include <memory>

#include "math/dense/parallel.hpp"
#include "math/random/sampler.hpp"
#include "model/graph.hpp"

namespace tandemq::maxplus {
namespace {

constexpr int kRows = kLongestColumn;  // the jobs of a block
// The streams are saved once for so many blocks, and then drawn again together.
constexpr int kBlocksPerStretch = 2, kStretch = kRows * kBlocksPerStretch;
constexpr double kMostBytes = 6e7, kMostLag = 20'000;
constexpr int kMostCauses = 16;

// A service may start once the job `lag` places ahead has started or finished at `node`.
struct Cause {
  int node, lag;
  bool is_finish;
};

std::vector<std::vector<Cause>> causes_of(const Plant& plant, const Graph& graph) {
  std::vector<std::vector<Cause>> causes;
  for (int i = 0; i < std::ssize(plant.nodes); ++i) causes.push_back({{i, 1, true}});
  for (const Arc& arc : plant.arcs) {
    causes[arc.to].push_back({arc.from, 0, true});
    causes[arc.from].push_back({arc.to, int(arc.places) + 1, plant.block_before_service});
  }
  if (plant.wip_limit < kUnlimited) {
    causes[graph.entry].push_back({graph.order.back(), int(plant.wip_limit), true});
  }
  return causes;
}

int bits_per_choice(const std::vector<std::vector<Cause>>& causes) {
  return std::ranges::any_of(causes, [](const auto& own) { return own.size() > 4; }) ? 4 : 2;
}

// The replications of one vector.
class PathFinder {
 public:
  PathFinder(const Plant& plant, const PathRun& run, std::int64_t first_replication)
      : run_(run),
        count_(int(plant.nodes.size())),
        graph_(plant),
        causes_(causes_of(plant, graph_)),
        bits_(bits_per_choice(causes_)),
        stretches_((run.jobs + 2 * run.margin + kStretch - 1) / kStretch),
        words_(kStretch * bits_ / 32),
        choices_(new Bits[stretches_ * words_ * count_]),
        draws_(std::size_t(kStretch) * count_) {
    Owners owners{run.seed};
    for (int lane = 0; lane < kLanes; ++lane) owners.replication[lane] = first_replication + lane;
    laws_.reserve(count_);
    for (int i = 0; i < count_; ++i) {
      samplers_.emplace_back(laws_.emplace_back(plant.nodes[i].service[0]), owners, i);
    }
  }

  void run_forward(const Poll& poll) {
    lay_out_history();
    saved_.reserve(stretches_ * count_);
    for (std::int64_t stretch = 0; stretch < stretches_; ++stretch) {
      if (stretch % 16 == 0) poll();
      saved_.insert(saved_.end(), samplers_.begin(), samplers_.end());
      draw(samplers_.data());
      Bits* const words = &choices_[stretch * words_ * count_];
      bits_ == 2 ? advance<2>(words) : advance<4>(words);
      rebase();
    }
  }

  // Adds to `times`, which has a row for each lane.
  void trace_back(double* times, const Poll& poll) {
    std::vector<Step> steps(std::size_t(count_) << bits_);
    for (int i = 0; i < count_; ++i) {
      for (std::size_t c = 0; c < causes_[i].size(); ++c) {
        const Cause& cause = causes_[i][c];
        steps[(i << bits_) + c] = {cause.node, cause.lag, float(cause.is_finish)};
      }
    }
    std::array<Step, kLanes> at;  // `lag` is here the job's row in the present stretch
    at.fill({graph_.order.back(), kStretch - 1, 1});
    const std::int64_t first = run_.margin, end = first + run_.jobs;
    for (std::int64_t stretch = stretches_ - 1; (stretch + 1) * kStretch > first; --stretch) {
      if (stretch % 16 == 0) poll();
      const auto row = [&](std::int64_t job) {
        return int(std::clamp<std::int64_t>(job - stretch * kStretch, 0, kStretch));
      };
      const Bits* const words = &choices_[stretch * words_ * count_];
      follow(at, steps.data(), words, row(end), nullptr);
      if (row(end) > 0) {
        draw(&saved_[stretch * count_]);
        follow(at, steps.data(), words, row(first), times);
      }
      for (Step& lane : at) lane.lag += kStretch;
    }
    for (int lane = 0; lane < kLanes; ++lane) {
      for (int i = 0; i < count_; ++i)
        times[lane * count_ + i] *= laws_[i].mean / double(run_.jobs);
    }
  }

 private:
  struct Step {
    int node, lag;
    float counts;  // 1 if the path comes through the service, and 0 if only through its start
  };
  // Where a station's times are in `history_`, for the first job of a stretch.
  struct Slots {
    int start, finish, first_cause, end_cause;
    float mean;
  };

  void draw(Sampler* samplers) {
    for (int i = 0; i < count_; ++i) {
      for (int row = 0; row < kStretch; row += kRows) {
        samplers[i].fill({&draws_[i * kStretch + row], 1, kRows});
      }
    }
  }

  // Each series of times is a strip: those that are still looked back to, and then the stretch's.
  void lay_out_history() {
    std::vector<int> depth(2 * count_), origin(2 * count_);
    for (const auto& own : causes_) {
      for (const Cause& cause : own) {
        int& deepest = depth[2 * cause.node + cause.is_finish];
        deepest = std::max(deepest, cause.lag);
      }
    }
    int size = 0;
    for (int k = 0; k < 2 * count_; ++k) {
      strips_.emplace_back(size, depth[k]);
      origin[k] = size + depth[k];
      size = origin[k] + kStretch + 1;  // odd strides keep the strips apart in the cache
    }
    history_.assign(size, Floats{});
    double unit = 0;
    for (const Law& law : laws_) unit = std::max(unit, law.mean);
    for (const int i : graph_.order) {
      const int first_cause = int(sources_.size());
      for (const Cause& cause : causes_[i]) {
        sources_.push_back(origin[2 * cause.node + cause.is_finish] - cause.lag);
      }
      slots_.push_back({origin[2 * i], origin[2 * i + 1], first_cause, int(sources_.size()),
                        float(laws_[i].mean / unit)});
    }
  }

  // A few rows of one station cannot run ahead of the next, so this goes row by row.
  template <int kBits>
  void advance(Bits* words) {
    constexpr int kPerWord = 32 / kBits;
    const int* const sources = sources_.data();
    for (int row = 0; row < kStretch; ++row) {
      Floats* const now = history_.data() + row;
      Bits* const word = words + row / kPerWord * count_;
      const int shift = row % kPerWord * kBits;
      const Bits one = Bits{} + (1u << shift);
      for (int k = 0; k < count_; ++k) {
        const Slots slots = slots_[k];
        const int node = graph_.order[k];
        Floats start = now[sources[slots.first_cause]];
        Bits choice{}, number{};
        for (int c = slots.first_cause + 1; c < slots.end_cause; ++c) {
          const Floats other = now[sources[c]];
          number += one;
          choice = other > start ? number : choice;
          start = max(start, other);
        }
        now[slots.start] = start;
        now[slots.finish] = start + slots.mean * draws_[node * kStretch + row];
        word[node] = shift ? word[node] | choice : choice;
      }
    }
  }

  // Single precision lasts, since times count from the last exit of the stretch before.
  void rebase() {
    const Floats zero = history_[slots_.back().finish + kStretch - 1];
    for (const auto& [first, depth] : strips_) {
      for (int k = first; k < first + depth; ++k) history_[k] = history_[k + kStretch] - zero;
    }
  }

  // Follows each lane's path down to this row. The lanes take turns, so that their loads overlap.
  void follow(std::array<Step, kLanes>& at, const Step* steps, const Bits* words, int last_row,
              double* times) const {
    const int rows_shift = bits_ == 2 ? 4 : 3, count = count_, bits = bits_;
    for (bool moved = true; std::exchange(moved, false);) {
      for (int lane = 0; lane < kLanes; ++lane) {
        const auto [node, row, counts] = at[lane];
        if (row < last_row) continue;
        moved = true;
        if (times) times[lane * count + node] += counts * draws_[node * kStretch + row][lane];
        const unsigned word = words[(row >> rows_shift) * count + node][lane];
        const Step step = steps[(node << bits) + (word >> (row * bits & 31) & ((1 << bits) - 1))];
        at[lane] = {step.node, row - step.lag, step.counts};
      }
    }
  }

  const PathRun run_;
  const int count_;
  const Graph graph_;
  const std::vector<std::vector<Cause>> causes_;
  const int bits_;
  const std::int64_t stretches_;
  const int words_;  // of a station in a stretch
  std::unique_ptr<Bits[]> choices_;
  std::vector<Law> laws_;
  std::vector<Sampler> samplers_, saved_;
  std::vector<Floats> draws_, history_;
  std::vector<std::pair<int, int>> strips_;
  std::vector<Slots> slots_;  // in the order of flow
  std::vector<int> sources_;
};

}  // namespace

bool has_critical_path(const Plant& plant) {
  using namespace feature;
  const Features features = features_of(plant);
  if (features & ~((features & kLinks) ? kLinks | kAssembly | kSplitAll : kBlocking | kWipLimit)) {
    return false;
  }
  double lags = plant.wip_limit < kUnlimited ? double(plant.wip_limit) : 0;
  for (const Arc& arc : plant.arcs) lags += double(arc.places);
  if (lags > kMostLag) return false;
  const Graph graph(plant);
  if (std::ranges::count_if(graph.jobs_out, [](const auto& out) { return out.empty(); }) != 1 ||
      std::ranges::count(graph.backward, true) > 0) {
    return false;
  }
  // Two equal times that never vary can tie for ever, and then the throughput has a kink.
  std::vector<double> fixed;
  for (const Node& node : plant.nodes) {
    if (node.service[0].scv < 1e-6) fixed.push_back(node.service[0].mean);
  }
  std::ranges::sort(fixed);
  const auto are_close = [](double low, double high) { return high < low * 1.001; };
  return std::ranges::adjacent_find(fixed, are_close) == fixed.end() &&
         std::ranges::all_of(causes_of(plant, graph),
                             [](const auto& own) { return own.size() <= kMostCauses; });
}

std::int64_t longest_path(const Plant& plant) {
  // As for the widest vector, so that the answer does not depend on the processor.
  constexpr double kSamplerBytes = 704, kWidest = 16;
  const double bits = bits_per_choice(causes_of(plant, Graph(plant)));
  const double bytes = kWidest * bits / 8 + kSamplerBytes / kStretch;
  return std::int64_t(kMostBytes / bytes / double(plant.nodes.size()));
}

std::vector<double> critical_times(const Plant& plant, const PathRun& run, const Poll& poll) {
  std::vector<double> times(run.replications * plant.nodes.size());
  parallel_for(run.replications / kLanes, run.threads, poll, [&](std::int64_t k, const Poll& own) {
    PathFinder finder(plant, run, run.first_replication + k * kLanes);
    finder.run_forward(own);
    finder.trace_back(&times[k * kLanes * plant.nodes.size()], own);
  });
  return times;
}

}  // namespace tandemq::maxplus
