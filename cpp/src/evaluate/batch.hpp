// The results of many plants as columns, and the threads and the time that their rows share.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "statistics/watch.hpp"

namespace tandemq {

// The widths of a batch's arrays, and whether it has those of plants.
struct Widths {
  std::size_t stations = 0, buffers = 0;
  std::size_t parts = 0;  // the most stops, products, routes and crews of one plant
  bool plants = false;

  void include(const Plant& plant);
};

// The fields are those of the Python class `BatchResult`. NaN is a figure that does not exist.
class Batch {
 public:
  struct Column {
    const char* name;
    std::optional<std::size_t> width;  // of a row, unless that is a single figure
    std::vector<double> values;
  };

  // A product, route, crew, stop, link, or a station's queue or halts. Rows share it by its names.
  struct Part {
    std::string kind, name, second_name;
    std::vector<Column> columns = {};  // the first has its position in each row's list
    std::pair<std::size_t, std::size_t> first_seen = {};
  };

  Batch(std::size_t rows, const Widths& widths);

  // Any thread may call these.
  void store(std::size_t row, const Result& result);
  void store(std::size_t row, const Error& error);

  std::size_t size() const { return status.size(); }
  bool is_open(std::size_t row) const { return !status[row]; }
  std::vector<const Part*> parts() const;  // in the order of the rows that first have them

  std::vector<Column> figures;
  std::vector<const char*> methods, status;
  std::vector<std::string> time_units, messages;
  std::vector<std::vector<std::string>> warnings;

 private:
  template <class Fields>
  void store_part(std::size_t row, std::size_t position, Part key, Fields fields);

  bool has_plants_;
  std::map<std::tuple<std::string, std::string, std::string>, Part> parts_;
  std::unique_ptr<std::mutex> mutex_ = std::make_unique<std::mutex>();
};

// `turns` is how many rows one worker still has to do. A row gets its even share, but enough for a
// usable answer; where that does not reach for all, the last rows get none and this throws.
double seconds_for_row(double remaining, double turns);

// Gives each row that is still open the answer of `solve`, or its `Error`. Without an answer it
// stays open. Each runs on one thread, with its share of the time.
using RowSolver = std::function<std::optional<Result>(std::size_t row, const Control&)>;
void solve_rows(Batch& batch, int threads, const Watch& watch, const RowSolver& solve);

}  // namespace tandemq
