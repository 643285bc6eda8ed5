// What follows from a plant's links alone. Job arcs are all arcs but those with carriers.
#pragma once

#include <vector>

#include "tandemq/plant.hpp"

namespace tandemq {

// The stations through which the carriers of one arc travel, from its target to its source. A job
// that goes from one of `nodes` into an arc that is not among `arcs` has left the loop.
struct CarrierLoop {
  int arc = 0;
  std::vector<int> nodes;  // with both ends; empty if no job gets from the target to the source
  std::vector<int> arcs;   // the job arcs; each comes after one that leads to its source
  // The carriers that one job stands for: a pack has those of its jobs, and pieces share their
  // job's.
  std::vector<double> per_job_made;    // at each of `nodes`
  std::vector<double> per_job_in_arc;  // in each of `arcs`
};

struct Graph {
  // The arcs must refer to nodes that exist. Nothing else has to be valid.
  explicit Graph(const Plant& plant);

  // Per node, its arcs in the plant's order.
  std::vector<std::vector<int>> jobs_in, jobs_out, carriers_in, carriers_out;

  // The nodes that have a supply of their own, in rising order: those with no job arc in, and the
  // earliest node of each ring that no arc enters from outside.
  std::vector<int> first;
  std::vector<bool> is_first;
  int entry = 0;  // the first node that arrivals feed and at which a WIP limit counts

  // Per node, the share of its good jobs that leave the plant: 1 with no job arc out, and else what
  // the shares of its arcs leave over.
  std::vector<double> exit_share;

  std::vector<bool> backward;  // per arc: a job arc that leads back to an earlier node on its path
  std::vector<int> order;      // all nodes, so that only backward job arcs lead to an earlier one
  // Per node. Nodes have the same number if jobs can get from each to the other, and job arcs never
  // lead to a lower number.
  std::vector<int> ring;

  std::vector<CarrierLoop> loops;  // one per arc with carriers, in their order
};

// Shares that are this close to a sum of 1 count as summing to it.
inline constexpr double kShareRounding = 1e-9;

}  // namespace tandemq
