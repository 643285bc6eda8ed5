// Means and 95% intervals over replications, sharpened by control variates.
#pragma once

#include <span>
#include <vector>

namespace tandemq::statistics {

// A value for each replication.
using Column = std::vector<double>;

inline void add(Column& sum, double factor, const Column& values) {
  for (std::size_t r = 0; r < sum.size(); ++r) sum[r] += factor * values[r];
}

// Sums with a row for each replication.
struct SumTable {
  std::size_t width = 0;
  std::vector<double> cells;

  std::size_t rows() const { return cells.size() / width; }
  double at(std::size_t row, std::size_t column) const { return cells[row * width + column]; }
  Column column(std::size_t index) const;
};

SumTable operator-(SumTable later, const SumTable& earlier);

double length(std::span<const double> noise);

// Student's 97.5% point.
double t_quantile(int freedom);

// Least squares on controls that are known to have a mean of 0.
class Regression {
 public:
  explicit Regression(std::size_t count, const std::vector<Column>& controls = {});

  double mean(const Column& values) const;
  std::vector<double> means(const SumTable& table) const;

  // What the controls leave unexplained, scaled so that its length is the 95% half-width.
  Column noise(Column values) const;
  // The same for the relative error of mean(top) / mean(bottom).
  Column ratio_noise(const Column& top, const Column& bottom) const;

 private:
  Column weights_;
  std::vector<Column> basis_;
  double factor_;
};

// Sums of the stations' `excess` over their mean times, weighted towards the bottleneck by their
// `loads`. There are at most `most`, since each costs a degree of freedom.
std::vector<Column> condensed(const std::vector<Column>& excess, const std::vector<double>& loads,
                              std::size_t most);

}  // namespace tandemq::statistics
