#include "analytic/decomposition/jacobian.hpp"

#include <Eigen/LU>

namespace tandemq::decomposition {
namespace {
constexpr int kA = kArrivalUnknowns;
constexpr int kD = kDepartureUnknowns;
}  // namespace

void Jacobian::differentiate(Coupling& coupling, Columns unknowns, bool roughly) {
  blocks_.resize(coupling.subsystems());
  for (int i = 0; i < coupling.subsystems(); ++i) {
    Block& block = blocks_[i];
    block.taken_at = roughly && coupling.twin(i) >= 0 ? blocks_[coupling.twin(i)].taken_at : i;
    if (!coupling.has_similar_slopes(i, block.taken_at, unknowns)) block.taken_at = i;
    block.derivatives = block.taken_at == i ? coupling.differentiate(i, unknowns)
                                            : blocks_[block.taken_at].derivatives;
  }
}

void Jacobian::factorise(double damping) {
  for (std::size_t i = 0; i < blocks_.size(); ++i) {
    Block& block = blocks_[i];
    block.pivot_inverse.setZero();
    block.arrival.setZero();
    if (i > 0) {
      // The derivatives of the arrival defects, with the answer of the upstream part included.
      Eigen::Matrix<double, kA, kUnknowns> defect =
          blocks_[i - 1].sent.lazyProduct(block.derivatives.bottomRows<kD>());
      defect.row(kCorrection) = block.derivatives.row(kLogThroughput) - defect.row(kCorrection);
      defect(kCorrection, kCorrection) -= damping;
      defect(kArrivalMean, kArrivalMean) -= 1 + damping;
      defect(kArrivalSpread, kArrivalSpread) -= 1;
      block.pivot_inverse = -Eigen::Matrix3d(defect.leftCols<kA>()).inverse();
      block.arrival = block.pivot_inverse * defect.rightCols<kD>();
    }
    block.sent = block.derivatives.topLeftCorner<kA, kA>() * block.arrival +
                 block.derivatives.topRightCorner<kA, kD>();
  }
}

void Jacobian::solve(Arrivals defects, Arrivals step) const {
  const int count = int(blocks_.size());
  step.col(0).setZero();
  for (int i = 1; i < count; ++i) {
    Arrival received = blocks_[i - 1].derivatives.topLeftCorner<kA, kA>() * step.col(i - 1);
    received[kCorrection] *= -1;
    step.col(i) = blocks_[i].pivot_inverse * (defects.col(i) + received);
  }
  Column change = Column::Zero();
  for (int i = count - 1; i > 0; --i) {
    step.col(i) += blocks_[i].arrival.lazyProduct(change.tail<kD>());
    change.head<kA>() = step.col(i);
    change = Column(blocks_[i].derivatives.lazyProduct(change));
  }
}

}  // namespace tandemq::decomposition
