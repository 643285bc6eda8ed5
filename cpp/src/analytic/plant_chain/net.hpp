// A plant as its Markov chain sees it, and where a state keeps each number. The entry queue and
// the cards of a WIP limit are links like any other.
#pragma once

#include <cstdint>
#include <vector>

#include "model/graph.hpp"

namespace tandemq::plant_chain {

struct Link {
  int from, to;  // `from` is kNoIndex for the entry queue and for the cards of a WIP limit
  std::int64_t places;
  std::int64_t need = 1;        // what the target takes for one service
  std::int64_t carriers = 0;    // at the start; 0 on a link of jobs
  std::int64_t returned = 0;    // the carriers that the source gives back after one service
  std::vector<bool> loop = {};  // of a carrier link: the stations at which a job holds a carrier
  int hold = 0;                 // its field in the record of each server of the source
};

// What can become of a finished job.
struct Fate {
  double chance;
  std::vector<int> links = {};  // that each get a piece; none if the job leaves the plant
  bool scrapped = false;
  std::vector<int> frees = {};  // the carrier links that get its carrier back at once
};

// The first fields of a server's record. One for each stop, count of cycles and link out follow.
enum Field {
  kMode,
  kPhase,  // of the service; in kChoosing the number of servers that go first
  kMarks,  // a bit for each job of the batch: see sojourn.cpp
  kOperator,
  kFirstStop
};
enum Mode {
  kIdle,
  kServing,   // from taking a job to finishing it, with all waits and repairs
  kChoosing,  // with a finished job that takes the first link with room
  kHolding,   // until each link's field, the jobs that must leave it first, is 0
};
// The field of an operator or a stop. A call that waits has kAnswered plus its place in the queue.
enum Call { kNew = -1, kNone, kAnswered };

struct Stage {
  std::vector<int> in, out, carriers_in, carriers_out;
  bool endless = false;  // it takes new jobs when its links have none
  bool merges = false;
  bool chooses = false;  // split="free"
  bool assembles = false;
  std::int64_t made = 1;  // the jobs that come out of one service
  std::vector<Fate> fates = {};
  std::vector<int> counter =
      {};                    // for each stop by cycles, the field with the services since the last
  int first = 0, width = 0;  // of the servers' records among the numbers of a state
};

struct Caller {
  int node, slot;
};

// A state has the jobs on each link, the open calls of each crew, and then the servers' records.
struct Net {
  explicit Net(const Plant& given);

  int crew_slot(int crew) const { return int(links.size()) + crew; }
  int record(int node, int server) const {
    return stages[node].first + server * stages[node].width;
  }
  // The crew that a stop has to call, which is none if the station's operator does the repair.
  int crew_called(int node, const Stop& stop) const {
    const bool by_operator =
        stop.basis == Basis::kOperating && stop.crew == plant.nodes[node].operator_crew;
    return by_operator ? kNoIndex : stop.crew;
  }

  const Plant& plant;
  std::vector<Link> links;  // the plant's arcs come first
  std::vector<Stage> stages;
  std::vector<std::vector<Caller>> callers;  // of each crew, later stations first
  int entry = kNoIndex, cards = kNoIndex;    // links
  std::vector<int> loops;                    // the links of carriers and cards
  int slots = 0;

 private:
  void add_loop(const CarrierLoop& loop);
  void add_cards(const Graph& graph);
  void add_fates(int node, double exit_share);
  void lay_out();
};

}  // namespace tandemq::plant_chain
