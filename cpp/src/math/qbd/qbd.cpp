// All of Eigen's dense solvers are instantiated in this one file, because they compile slowly.
#include "tandemq/qbd.hpp"

#include <Eigen/LU>
#include <limits>

#include "math/dense/rows.hpp"

namespace tandemq::qbd {
namespace {

using Dense = Eigen::MatrixXd;
using Row = Eigen::RowVectorXd;
using Column = Eigen::VectorXd;
using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Dense dense(const Matrix& matrix) {
  return Eigen::Map<const RowMajor>(matrix.values.data(), matrix.rows, matrix.cols);
}

Matrix plain(const Dense& matrix) {
  Matrix out{matrix.rows(), matrix.cols(), std::vector<double>(matrix.size())};
  Eigen::Map<RowMajor>(out.values.data(), out.rows, out.cols) = matrix;
  return out;
}

Dense product(const Dense& a, const Dense& b) { return a * b; }

// a^-1 b
Dense left_divide(const Dense& a, const Dense& b) { return a.partialPivLu().solve(b); }

// b a^-1
Dense right_divide(const Dense& b, const Dense& a) {
  return left_divide(a.transpose(), b.transpose()).transpose();
}

double norm(const Dense& matrix) { return matrix.cwiseAbs().rowwise().sum().maxCoeff(); }

Row stationary_row(const Dense& generator) {
  Arena arena;
  const int order = int(generator.rows());
  const Rows rates = Rows::zeros(arena, order, order);
  const double scale = std::max(norm(generator), std::numeric_limits<double>::min());
  for (int i = 0; i < order; ++i) {
    for (int j = 0; j < order; ++j) rates[i][j] = i == j ? 0 : generator(i, j) / scale;
  }
  Row distribution(order);
  stationary_distribution(rates, distribution.data());
  return distribution;
}

struct Process {
  Dense up, local, down;
  Row phases;  // the stationary distribution of up + local + down
  double drift;

  explicit Process(const Blocks& blocks)
      : up(dense(blocks.up)),
        local(dense(blocks.local)),
        down(dense(blocks.down)),
        phases(stationary_row(up + local + down)),
        drift(phases.dot(up.rowwise().sum() - down.rowwise().sum())) {}

  Eigen::Index order() const { return local.rows(); }

  Process mirrored() const {
    Process mirror = *this;
    mirror.up.swap(mirror.down);
    mirror.drift = -drift;
    return mirror;
  }
};

struct Roots {
  Dense g, r;
  int iterations = 0;
  bool converged = false;
};

using Indices = std::vector<Eigen::Index>;

Indices used_columns(const Dense& matrix) {
  Indices used;
  for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
    if ((matrix.col(j).array() != 0).any()) used.push_back(j);
  }
  return used.empty() ? Indices{0} : used;
}

// Cyclic reduction never changes the local rates between phases that `down` neither leaves nor
// enters. Where that block is diagonal, they are eliminated without a factorisation.
class LocalSolver {
 public:
  LocalSolver(const Dense& local, const Indices& falls_from, const Indices& lands) {
    Column untouched = Column::Ones(local.rows());
    untouched(falls_from).setZero();
    untouched(lands).setZero();
    for (Eigen::Index j = 0; j < local.cols(); ++j) {
      const auto entries = (local.col(j).cwiseProduct(untouched).array() != 0).count();
      (untouched[j] != 0 && local(j, j) != 0 && entries == 1 ? apart_ : coupled_).push_back(j);
    }
  }

  // local^-1 b
  Dense divide(const Dense& local, const Dense& b) const {
    if (apart_.empty()) return left_divide(local, b);
    const auto all = Eigen::seqN(0, b.cols());
    const Column inverse = local.diagonal()(apart_).cwiseInverse();
    const Dense out = local(coupled_, apart_), own = inverse.asDiagonal() * b(apart_, all);
    const Dense back = inverse.asDiagonal() * local(apart_, coupled_);
    const Dense solved = left_divide(local(coupled_, coupled_) - product(out, back),
                                     b(coupled_, all) - product(out, own));
    Dense x(b.rows(), b.cols());
    x(coupled_, all) = solved;
    x(apart_, all) = own - product(back, solved);
    return x;
  }

 private:
  Indices apart_, coupled_;
};

// Cyclic reduction. The rows and columns of `up` and `down` that are zero stay so, and are left
// out.
Roots reduce(const Dense& first_up, Dense local, const Dense& first_down, const Poll& poll) {
  constexpr int kMaxIterations = 64;
  const Eigen::Index n = local.rows();
  const Indices falls_from = used_columns(first_down.transpose()), lands = used_columns(first_down);
  const Indices rises_from = used_columns(first_up.transpose()), rises_to = used_columns(first_up);
  const Eigen::Index narrow = std::ssize(lands), wide = std::ssize(rises_to);
  const auto all = Eigen::seqN(0, n);
  const LocalSolver solver(local, falls_from, lands);
  Dense down = first_down(falls_from, lands), up = first_up(rises_from, rises_to);
  Dense censored = local, both = Dense::Zero(n, narrow + wide);
  Roots roots;
  while (roots.iterations++ < kMaxIterations) {
    poll();
    both(falls_from, Eigen::seqN(0, narrow)) = down;
    both(rises_from, Eigen::seqN(narrow, wide)) = up;
    const Dense jumps = solver.divide(local, both);
    // The next correction is about the square of this product.
    roots.converged = norm(jumps.leftCols(narrow)) * norm(jumps.rightCols(wide)) < 1e-9;
    const auto needed = Eigen::seqN(0, roots.converged ? narrow : narrow + wide);
    const Dense after_up = product(up, jumps(rises_to, needed));
    censored(rises_from, lands) -= after_up.leftCols(narrow);
    if (roots.converged) break;
    const Dense after_down = product(down, jumps(lands, needed));
    local(rises_from, lands) -= after_up.leftCols(narrow);
    local(falls_from, rises_to) -= after_down.rightCols(wide);
    up = -after_up.rightCols(wide);
    down = -after_down.leftCols(narrow);
  }
  roots.g.setZero(n, n);
  roots.g(all, lands) = -solver.divide(censored, first_down(all, lands));
  roots.converged = roots.converged && roots.g.allFinite();
  return roots;
}

// The root 1 is shifted away first (He, Meini and Rhee 2001), so that convergence stays quadratic
// at zero drift. It belongs to G in a recurrent process, and goes to 0.
Roots recurrent_g(const Dense& up, const Dense& local, const Dense& down, const Poll& poll) {
  const Indices lands = used_columns(down);
  Row even = Row::Zero(local.rows());
  for (const Eigen::Index j : lands) even[j] = 1.0 / double(lands.size());
  Roots roots =
      reduce(up, local + up.rowwise().sum() * even, down - down.rowwise().sum() * even, poll);
  roots.g.rowwise() += even;
  return roots;
}

// Here it goes to infinity, weighted by each phase's own rate so that slow phases do not drown.
Roots transient_g(const Process& process, const Poll& poll) {
  const Column weight = process.local.diagonal() / process.phases.dot(process.local.diagonal());
  return reduce(process.up - weight * Row(process.phases * process.up),
                process.local + weight * Row(process.phases * process.down), process.down, poll);
}

Roots solve_roots(const Process& process, const Poll& poll) {
  Roots roots = process.drift <= 0 ? recurrent_g(process.up, process.local, process.down, poll)
                                   : transient_g(process, poll);
  roots.g = roots.g.cwiseMax(0.0);
  roots.r = (-right_divide(process.up, process.local + product(process.up, roots.g))).cwiseMax(0.0);
  roots.converged = roots.converged && roots.r.allFinite();
  return roots;
}

// An end level, censored out.
struct End {
  Dense time;   // spent in it, per unit of time in the neighbouring level
  Dense local;  // the neighbouring level's block, with the returns from it

  End(const Boundary& boundary, const Dense& repeating)
      : time(-right_divide(dense(boundary.enter), dense(boundary.local))),
        local(repeating + product(time, dense(boundary.leave))) {}
};

// The row x with x generator = 0 and x 1 = 1, where rows sum to 0 but signs are arbitrary.
Row null_row(const Dense& generator) {
  const Eigen::Index n = generator.rows();
  const double scale = std::max(norm(generator), std::numeric_limits<double>::min());
  return right_divide(Row::Ones(n), (generator / scale).array() + 1.0);
}

// The powers of a matrix up to a count, summed by repeated squaring.
class Powers {
 public:
  Powers(const Dense& matrix, std::int64_t highest, const Poll& poll) : squares_{matrix} {
    for (; highest > 1; highest /= 2) {
      poll();
      squares_.push_back(product(squares_.back(), squares_.back()));
    }
  }

  Dense times_power(Dense rows, std::int64_t exponent) const {
    for (std::size_t digit = 0; exponent >> digit; ++digit) {
      if (exponent >> digit & 1) rows = product(rows, squares_[digit]);
    }
    return rows;
  }

  // Two rows: the sums of x M^k and of k x M^k over k < count.
  Dense sums(const Row& x, std::int64_t count) const {
    Dense block = Dense::Zero(2, x.size()), all = block;
    block.row(0) = x;
    for (std::size_t digit = 0; count >> digit; ++digit) {
      const auto after_block = [&](const Dense& later) -> Dense {
        Dense moved = product(later, squares_[digit]);
        moved.row(1) += double(std::int64_t{1} << digit) * moved.row(0);
        return block + moved;
      };
      if (count >> digit & 1) all = after_block(all);
      block = after_block(block);
    }
    return all;
  }

 private:
  std::vector<Dense> squares_;
};

struct Form {
  Row bottom, top, x, y, total, weighted;
  Dense r, r_hat;
  bool converged = true;

  Stationary normalised() const {
    const double mass = bottom.sum() + top.sum() + total.sum();
    const auto row = [&](const Row& values) { return plain(values / mass); };
    return {row(bottom), row(top),      row(x),
            row(y),      plain(r),      plain(r_hat),
            row(total),  row(weighted), converged && std::isfinite(mass)};
  }
};

// Requires a drift <= 0, so that the eigenvalue 1 belongs to R-hat.
//
// The term of that eigenvalue would carry a net flow from level to level, as would the solution
// linear in the level that appears at zero drift. Neither can be part of a stationary distribution.
// Leaving them out keeps the boundary equations well conditioned at every drift.
Form solve_falling(const Process& process, const End& bottom, const End& top, std::int64_t levels,
                   const Poll& poll) {
  const Eigen::Index n = process.order();
  const Roots rising = solve_roots(process, poll);
  const Roots falling = solve_roots(process.mirrored(), poll);
  const Column ones = Column::Ones(n);
  const Column perron =
      left_divide(Dense::Identity(n, n) - falling.r + ones * process.phases, ones);
  Form form;
  form.converged = rising.converged && falling.converged;
  form.r = rising.r;
  form.r_hat = falling.r - perron * process.phases;
  const Powers up_powers(form.r, levels, poll), down_powers(form.r_hat, levels, poll);

  // The balance of the last repeating level gives y = x `y_of_x`, and that of the first gives x.
  const Dense last =
      top.local + product(falling.r, process.up) +
      perron * Row(process.phases.cwiseProduct(process.local.diagonal().transpose()));
  const Dense y_of_x = product(up_powers.times_power(Dense::Identity(n, n), levels - 2),
                               -right_divide(process.up + product(form.r, top.local), last));
  form.x = null_row(bottom.local + product(form.r, process.down) +
                    product(down_powers.times_power(y_of_x, levels - 2),
                            product(form.r_hat, bottom.local) + process.down));
  form.y = form.x * y_of_x;
  form.bottom = (form.x + down_powers.times_power(form.y, levels - 1)) * bottom.time;
  form.top = (form.y + up_powers.times_power(form.x, levels - 1)) * top.time;
  const Dense from_bottom = up_powers.sums(form.x, levels);
  const Dense from_top = down_powers.sums(form.y, levels);
  form.total = from_bottom.row(0) + from_top.row(0);
  form.weighted =
      from_bottom.row(0) + from_bottom.row(1) + double(levels) * from_top.row(0) - from_top.row(1);
  return form;
}

}  // namespace

double drift(const Blocks& blocks) { return Process(blocks).drift; }

Passage first_passage(const Blocks& blocks, const Poll& poll) {
  const Process process(blocks);
  const Roots roots = solve_roots(process, poll);
  return {plain(roots.g), plain(roots.r), process.drift, roots.iterations, roots.converged};
}

std::optional<Matrix> recurrent_passage(const Blocks& blocks, const Poll& poll) {
  const Roots roots = recurrent_g(dense(blocks.up), dense(blocks.local), dense(blocks.down), poll);
  if (!roots.converged) return {};
  return plain(roots.g.cwiseMax(0.0));
}

Stationary solve_infinite(const Blocks& blocks, const Boundary& bottom, const Poll& poll) {
  const Process process(blocks);
  const Roots roots = solve_roots(process, poll);
  const End end(bottom, process.local);
  const Dense gap = Dense::Identity(process.order(), process.order()) - roots.r;
  Form form;
  form.converged = roots.converged;
  form.r = roots.r;
  form.x = stationary_row(end.local + product(roots.r, process.down));
  form.bottom = form.x * end.time;
  form.total = right_divide(form.x, gap);
  form.weighted = right_divide(form.total, gap);
  return form.normalised();
}

Stationary solve_finite(const Blocks& blocks, const Boundary& bottom, const Boundary& top,
                        std::int64_t levels, const Poll& poll) {
  const Process process(blocks);
  const End lower(bottom, process.local), upper(top, process.local);
  Form form;
  if (levels == 1) {
    form.x = form.total = form.weighted = stationary_row(lower.local + upper.local - process.local);
    form.y = Row::Zero(process.order());
    form.r = form.r_hat = Dense::Zero(process.order(), process.order());
    form.bottom = form.x * lower.time;
    form.top = form.x * upper.time;
  } else if (process.drift <= 0) {
    form = solve_falling(process, lower, upper, levels, poll);
  } else {
    form = solve_falling(process.mirrored(), upper, lower, levels, poll);
    form.bottom.swap(form.top);
    form.x.swap(form.y);
    form.r.swap(form.r_hat);
    form.weighted = double(levels + 1) * form.total - form.weighted;
  }
  return form.normalised();
}

}  // namespace tandemq::qbd
