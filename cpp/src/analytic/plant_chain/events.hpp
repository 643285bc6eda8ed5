// The transitions of a plant's chain. Each is one exponential time that ends, with all that follows
// from it in no time: jobs move on, servers start, and crews are called.
#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "analytic/plant_chain/net.hpp"
#include "analytic/plant_chain/state.hpp"
#include "math/phase/phase_type.hpp"

namespace tandemq::plant_chain {

class Events {
 public:
  // It may change the state that it is given.
  using Visit = std::function<void(State& next, double rate)>;

  // With `followed`, states also tell which jobs have a mark, at these stations and on their links.
  // New jobs have none, and a job that is made of others has one if any of them has.
  explicit Events(const Net& net, std::vector<bool> followed = {});

  std::vector<int> varying_slots() const;
  State start();
  void for_each(const State& state, const Visit& visit);

  // The rate at which the server with this record finishes a service.
  double finish_rate(int node, const int* server) const {
    return works(node, server) ? phases_[node][server[kPhase]].exit : 0;
  }
  bool works(int node, const int* server) const;

  bool keeps_marks(int link) const { return keeps_marks_[link]; }
  // From a state without marks, the one in which every job that is followed has a mark.
  State with_marks(const State& plain) const;
  bool has_marks(const State& state) const;

 private:
  struct Finish {
    int node, record;
    int marks;
  };

  void add_server_events(const State& state, int node, int record, double copies);
  void finish(const State& state, int node, int record, double rate);
  void share_out(const Finish& of, std::size_t depth, int job, int end, std::size_t fate,
                 double chance_left, double rate);
  void send(State& state, const Finish& of, const Fate& fate, int jobs, int mark) const;
  void put(State& state, int link, int jobs, int mark, int* server) const;
  int take(State& state, int link);
  void release(State& state, int crew) const;

  void emit(State& state, int node, double rate);
  void settle(State& state);
  void move_on(State& state, int node);
  bool is_ready(int node, const int* server) const;
  void start_service(State& state, int node, int* server);
  bool choose_link(State& state, int node);
  void queue_calls(State& state) const;
  void sort_servers(State& state) const;

  const Net& net_;
  const std::vector<bool> followed_;
  std::vector<std::vector<Phase>> phases_;
  std::vector<int> order_;  // for each merge, its queue in a state
  std::vector<int> pool_;   // for each link, the one on which its jobs are counted
  std::vector<char> keeps_marks_;
  std::vector<int> choosers_, parallel_;  // stations; the former from last to first
  std::vector<std::vector<int>> served_;  // for each station, those that it gives jobs or carriers
  std::vector<int> woken_;                // the stations at which something may move
  std::deque<State> work_;
  const Visit* visit_ = nullptr;
};

}  // namespace tandemq::plant_chain
