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

double open_share(const Calendar& calendar);
double open_share(const Plant& plant, const Node& node);

// All figures are for one job that enters the plant. A free split is taken to share evenly, and
// first stations whose jobs merge to bring equally many.
struct Traffic {
  explicit Traffic(const Plant& plant);

  std::vector<double> visits;  // the jobs that each station works on, a pack as one
  std::vector<double> demand;  // the time that these take of the station, with stops and calendar
  double survival = 0;         // the good jobs that leave
  double least_cycle = 0;      // the largest demand
};

// The pieces that each station puts out, and that each link carries, for one finished job. They
// tell the size of a piece, and so take no account of scrap or shares.
struct Pieces {
  explicit Pieces(const Plant& plant);

  std::vector<double> of_station, of_link;
};

}  // namespace tandemq
