#include "spectrum/null_space.hpp"

#include "core/parallel.hpp"

namespace fiedler {

NullSpace::NullSpace(const GraphCore& core, Laplacian kind, std::vector<bool> grounded)
    : core_(core), grounded_(std::move(grounded)) {
  constexpr Index longest_run = 4096;  // so that threads can share one component
  const Indices& components = core.components.labels;
  for (Index slot = 0; slot < std::ssize(components); ++slot) {
    if (runs_.empty() || runs_.back().component != components[slot] ||
        runs_.back().size == longest_run) {
      runs_.push_back({slot, 0, components[slot]});
    }
    ++runs_.back().size;
  }
  std::erase_if(runs_,
                [&](const Run& run) { return core.offers.reversed || is_grounded(run.component); });

  right_ = left_ = core.masses.cwiseSqrt();
  const Eigen::ArrayXd degrees = (core.degrees() > 0).select(core.degrees(), 1);
  if (kind == Laplacian::normalized) right_ = left_.array() *= degrees.sqrt();
  if (kind == Laplacian::random_walk) left_.array() *= degrees;
  const Matrix volumes = coefficients(right_);
  for (const Run& run : runs_) {
    const double volume = volumes(run.component, 0);
    const double length = kind == Laplacian::random_walk ? 1 : std::sqrt(volume);
    right_.segment(run.begin, run.size) /= length;
    left_.segment(run.begin, run.size) /= volume / length;
  }
}

template <class Work>
void NullSpace::for_each_run(Index columns, const Work& work) const {
  const Index count = std::ssize(runs_);
  const int parts = parts_for(static_cast<double>(right_.size() * columns) / 2);
  for_each_part(parts, [&](int part) {
    for (Index r = count * part / parts; r < count * (part + 1) / parts; ++r) {
      for (Index column = 0; column < columns; ++column) work(r, runs_[r], column);
    }
  });
}

Matrix NullSpace::coefficients(const ConstBlock& x) const {
  Matrix by_run(std::ssize(runs_), x.cols());
  for_each_run(x.cols(), [&](Index r, const Run& run, Index column) {
    by_run(r, column) =
        left_.segment(run.begin, run.size).dot(x.col(column).segment(run.begin, run.size));
  });
  Matrix sums = Matrix::Zero(core_.components.count, x.cols());
  for (Index r = 0; r < by_run.rows(); ++r) sums.row(runs_[r].component) += by_run.row(r);
  core_.weights->complete_inner_products(sums);
  return sums;
}

void NullSpace::add(const Matrix& coefficients, Block x) const {
  for_each_run(x.cols(), [&](Index /*r*/, const Run& run, Index column) {
    x.col(column).segment(run.begin, run.size) +=
        coefficients(run.component, column) * right_.segment(run.begin, run.size);
  });
}

void NullSpace::remove(Block x) const { add(-coefficients(x), x); }

}  // namespace fiedler
