// How much flows where, and the work that this brings: what follows from a plant by arithmetic.
#pragma once

#include <vector>

#include "tandemq/plant.hpp"

namespace tandemq {

// The share of each product in the jobs that start.
std::vector<double> product_shares(const Plant& plant);

// Over the products, by their shares of the jobs.
double mean_service(const Plant& plant, const Node& node);

// The share of its open time that a server which always has work is up, if a service takes `mean`.
double availability(const Node& node, double mean);

// The same for the stops that go by the clock alone.
double clock_availability(const Node& node);

double open_share(const Calendar& calendar);
double open_share(const Plant& plant, const Node& node);

// A step of a route at one of its stations. Times are means for a lot.
struct Operation {
  int route, step, alternative, node;
  double lots;  // for each lot that is released
  double run, teardown;
  double setup;          // if the lots came in random order
  double setup_chance;   // likewise
  bool has_fixed_setup;  // whether it is the same in any order
};

// All figures are for one job that enters the plant, or one lot that a shop releases. A free split
// is taken to share evenly, and first stations whose jobs merge to bring equally many. Alternative
// stations share so that their loads are as even as can be, and batches are full.
struct Traffic {
  explicit Traffic(const Plant& plant);

  std::vector<double> visits;  // the jobs that each station works on, a pack as one
  std::vector<double> demand;  // the time that these take of the station, with stops and calendar
  double survival = 0;         // the good jobs that leave
  double least_cycle = 0;      // the largest demand
  double arrival_rate = 0;     // of jobs or lots; 0 if the plant takes them as it can

  // Only for a shop, whose `survival` counts pieces.
  std::vector<Operation> operations;
  std::vector<double> released, finished;  // the lots of each route, and the good ones

 private:
  void follow_routes(const Plant& shop);
};

// The time for which a server is taken by a lot: with its share of the set-ups and of the stops
// that go by work or by cycles.
double time_taken(const Node& node, double run, double setup);

// The pieces that each station puts out, and that each link carries, for one finished job. They
// tell the size of a piece, and so take no account of scrap or shares.
struct Pieces {
  explicit Pieces(const Plant& plant);

  std::vector<double> of_station, of_link;
};

}  // namespace tandemq
