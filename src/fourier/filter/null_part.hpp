// The null vectors of a symmetric Laplacian, which are known exactly: one on each component.
#pragma once

#include "core/memory.hpp"

namespace fiedler::filtering {

class NullPart {
 public:
  /// None is known.
  NullPart() = default;

  /// Row i lies in component labels[i], whose null vector is in proportion to `entries` > 0.
  NullPart(Indices labels, Index components, Vector entries)
      : labels_(std::move(labels)), count_(components), entries_(std::move(entries)) {
    Vector largest = Vector::Zero(count_);
    for (Index i = 0; const std::int32_t label : labels_) {
      largest[label] = std::max(largest[label], entries_[i++]);
    }
    entries_.array() /= largest(labels_).array();
    entries_.array() /= overlaps(entries_)(labels_).array().sqrt();
  }

  [[nodiscard]] Index count() const { return count_; }

  /// Subtracts each column's part along the null vectors.
  void remove(Block x) const {
    if (count_ == 0) return;
    for (auto column : x.colwise()) {
      const Vector parts = overlaps(column);
      for (Index i = 0; i < column.size(); ++i) column[i] -= parts[labels_[i]] * entries_[i];
    }
  }

 private:
  [[nodiscard]] Vector overlaps(const Eigen::Ref<const Vector>& x) const {
    Vector sums = Vector::Zero(count_);
    for (Index i = 0; i < x.size(); ++i) sums[labels_[i]] += entries_[i] * x[i];
    return sums;
  }

  Indices labels_;
  Index count_ = 0;
  Vector entries_;
};

}  // namespace fiedler::filtering
