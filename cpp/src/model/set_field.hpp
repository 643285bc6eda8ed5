// Changes one number of a plant by its path.
#pragma once

#include <map>
#include <string_view>

#include "model/paths.hpp"

namespace tandemq {

// The shares of a mix, or of the links out of one station, with some of them given anew. If they
// summed to 1, the others make up the difference.
std::vector<double> shares_with(std::vector<double> shares, const std::map<int, double>& given);

// The same for the links with these indices, and those beside them.
void set_link_shares(Plant& plant, const std::map<int, double>& given);

// The steps of a shop that this station can do, its times for them, and all its set-ups, those
// between families included. Times of 0 are left out.
std::vector<Step*> steps_at(Plant& shop, int node);
std::vector<Time*> run_times_at(Plant& shop, int node);
std::vector<Time*> setups_at(Plant& shop, int node);

// The route's arrivals, or the mix, follow so that the demand in pieces stays.
void set_lot_size(Plant& shop, int route, double pieces);

// Changes that are made together, so that their order does not matter.
class FieldChanges {
 public:
  // A time is stretched and keeps its shape; infinity stands for unlimited. An unknown path or a
  // value out of range throws an `Error` and changes nothing.
  void set(Plant& plant, std::string_view path, double value);
  // The same for a path that has been looked up.
  void set(Plant& plant, const Target& target, std::string_view path, double value);

  // Sets the fields that depend on others, and validates the plant.
  void finish(Plant& plant);

  // What waits for `finish`: by the index of the link, the product and the station.
  struct Pending {
    std::map<int, double> link_shares, mix_shares, rates;
  };

 private:
  Pending pending_;
};

}  // namespace tandemq
