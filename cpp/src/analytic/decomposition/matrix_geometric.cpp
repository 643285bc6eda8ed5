// Equation (6) of Bierbooms et al., applied to the chain of entries into levels. That chain is a
// quasi-birth-death process too, of order p + r, and its stationary vectors are the flows.
#include <stdexcept>

#include "analytic/decomposition/flows.hpp"
#include "analytic/decomposition/slab.hpp"
#include "tandemq/qbd.hpp"

namespace tandemq::decomposition {
namespace {

qbd::Matrix zeros(int rows, int cols) {
  return {rows, cols, std::vector<double>(std::size_t(rows) * cols)};
}

qbd::Matrix minus_identity(int order) {
  qbd::Matrix matrix = zeros(order, order);
  for (int i = 0; i < order; ++i) matrix.values[std::size_t(i) * order + i] = -1;
  return matrix;
}

// A matrix with `cols` columns that has `block` from column `first` on.
qbd::Matrix placed(Rows block, int first, int cols) {
  qbd::Matrix matrix = zeros(block.rows, cols);
  for (int i = 0; i < block.rows; ++i) {
    std::copy_n(block[i], block.cols, &matrix.values[std::size_t(i) * cols + first]);
  }
  return matrix;
}

// Rounding leaves tiny negative values where the true ones are tinier still.
Rows clipped(const qbd::Matrix& flow, Arena& arena) {
  const Rows row = Rows::zeros(arena, 1, int(flow.values.size()));
  for (int i = 0; i < row.cols; ++i) row[0][i] = std::max(0.0, flow.values[i]);
  return row;
}

}  // namespace

Flows solve_matrix_geometric(const Levels& levels, Rows reflection, const Poll& poll,
                             Arena& arena) {
  const int p = reflection.rows;
  const int r = reflection.cols;
  const Slab level(levels.filled, levels.to_bottom, arena);
  const Slab empty(levels.empty, {}, arena);
  const qbd::Stationary chain = qbd::solve_finite(
      {placed(level.to_top(), 0, p + r), minus_identity(p + r),
       placed(level.to_bottom(), p, p + r)},
      {minus_identity(r), placed(empty.to_top().bottom(r), 0, p + r),
       placed(level.to_bottom(), 0, r)},
      {minus_identity(p), placed(reflection, p, p + r), placed(level.to_top(), 0, p)},
      levels.places, poll);
  if (!chain.converged) throw std::domain_error("R and R-hat did not converge for a buffer");

  Flows flows;
  flows.emptying = clipped(chain.bottom, arena);
  flows.filling = clipped(chain.top, arena);
  for (int i = 0; i < r; ++i) {
    flows.empty_time += flows.emptying[0][i] * empty.stay(levels.empty.entries_below() + i);
  }
  flows.emptying_flow = normalise(flows.emptying);
  flows.filling_flow = normalise(flows.filling);
  for (int i = 0; i < p + r; ++i) {
    const double flow = chain.total.values[i];
    flows.between.time += flow * level.stay(i);
    flows.between.height += (chain.weighted.values[i] - flow) * level.stay(i);
    if (i < p) flows.between.arrivals += flow;
  }
  return flows;
}

}  // namespace tandemq::decomposition
