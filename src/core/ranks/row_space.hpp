// The space of vectors whose rows are spread over ranks. It owns their inner products, norms and
// extremes, so solvers and tasks are the same code on one rank and on several.
//
// All ranks make each call together, with the rows that they hold, and get the same result. A rank
// may hold no row.
#pragma once

#include <cmath>
#include <utility>

#include "core/ranks/across.hpp"

namespace fiedler {

class RowSpace : public Ranks {
 public:
  RowSpace() = default;
  RowSpace(Ranks holders) : Ranks(std::move(holders)) {}  // NOLINT(google-explicit-constructor)

  /// V' W.
  [[nodiscard]] Matrix inner_products(const ConstBlock& v, const ConstBlock& w) const;

  /// 2-norms, which neither overflow nor underflow. `joined_norm` takes that of this rank's rows.
  [[nodiscard]] double norm(const Eigen::Ref<const Vector>& x) const;
  [[nodiscard]] Vector column_norms(const ConstBlock& x) const;
  [[nodiscard]] double joined_norm(double own) const;

  /// Over all entries.
  template <class Dense>
  [[nodiscard]] double max_of(const Dense& x) const {
    return max(x.size() > 0 ? x.maxCoeff() : -HUGE_VAL);
  }

  template <class Dense>
  [[nodiscard]] double min_of(const Dense& x) const {
    return min(x.size() > 0 ? x.minCoeff() : HUGE_VAL);
  }

  template <class Dense>
  [[nodiscard]] double mean_of(const Dense& x) const {
    const double total = sum(x.sum());
    return total / static_cast<double>(sum(x.size()));
  }

  /// These complete what was taken over this rank's rows: a number, or a matrix entry by entry.
  template <class Number>
  [[nodiscard]] Number sum(Number own) const {
    return across::sum(*this, own);
  }
  [[nodiscard]] double max(double own) const { return across::max(*this, own); }
  [[nodiscard]] double min(double own) const { return across::min(*this, own); }
  [[nodiscard]] bool any(bool own) const { return across::any(*this, own); }
  [[nodiscard]] bool all(bool own) const { return across::all(*this, own); }
  [[nodiscard]] Matrix sums(Matrix own) const { return across::sums(*this, std::move(own)); }
  [[nodiscard]] Matrix maxima(Matrix own) const { return across::maxima(*this, std::move(own)); }
  [[nodiscard]] Matrix minima(const Matrix& own) const { return across::minima(*this, own); }

  /// The number of this rank's first row, if rows are numbered share after share.
  [[nodiscard]] Index offset(Index own_rows) const {
    return across::starts(*this, own_rows)[rank()];
  }

  /// Each rank's number, items or rows, in the order of the ranks. These are meant for samples.
  [[nodiscard]] Vector each(double own) const { return across::each(*this, own); }
  template <class Item>
  [[nodiscard]] std::vector<Item> gather(std::vector<Item> own) const {
    return across::gather(*this, std::move(own));
  }
  [[nodiscard]] Matrix stack(Matrix own) const { return across::stack(*this, std::move(own)); }

  /// The first of all rows; there must be one.
  [[nodiscard]] Vector first_row(const View& own) const;
};

}  // namespace fiedler
