// The transitions of a plant's chain. Each is one exponential time that ends, with all that follows
// from it in no time: jobs move on, servers start, and crews are called.
#pragma once

#include <deque>
#include <functional>

#include "analytic/plant_chain/net.hpp"
#include "analytic/plant_chain/state.hpp"
#include "math/phase/phase_type.hpp"

namespace tandemq::plant_chain {

class Events {
 public:
  using Visit = std::function<void(const State& next, double rate)>;

  // With `marked`, states also tell which jobs have a mark. New jobs have none, and a job that is
  // made of others has one if any of them has.
  Events(const Net& net, bool marked);

  State start();
  void for_each(const State& state, const Visit& visit);

  // The rate at which the server with this record finishes a service.
  double finish_rate(int node, const int* server) const {
    return works(node, server) ? phases_[node][server[kPhase]].exit : 0;
  }
  bool works(int node, const int* server) const;

  // From a state without marks, the one in which every job has a mark.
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
  int take(State& state, int link) const;
  void release(State& state, int crew) const;

  void emit(State& state, double rate);
  void settle(State& state) const;
  bool move_on(State& state, int node) const;
  bool is_ready(int node, const int* server) const;
  bool start_service(State& state, int node, int* server) const;
  bool choose_link(State& state, int node) const;
  void queue_calls(State& state) const;
  void sort_servers(State& state) const;

  const Net& net_;
  const bool marked_;
  std::vector<std::vector<Phase>> phases_;
  std::vector<int> order_;  // for each merge, its queue in a state
  int first_marks_ = 0;     // the queue of link 0
  std::deque<State> work_;
  const Visit* visit_ = nullptr;
};

}  // namespace tandemq::plant_chain
