// A rank's rows of a symmetric sparse matrix, and the product with it.
#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "core/disjoint_sets.hpp"
#include "core/interval.hpp"
#include "core/ranks/placement.hpp"
#include "core/sparse_product.hpp"

namespace fiedler {

/// The rows are in an order that suits the cache. The halo is the columns of other ranks that they
/// have entries in.
struct SparseShard {
  SparseShard() = default;

  /// `rows` has a column for each row of all ranks, numbered share after share.
  SparseShard(const Ranks& shared_by, const SparseMatrix& rows);

  Ranks ranks;
  Indices order;                      ///< the row of `rows` at each place
  SparseMatrix inner;                 ///< among this rank's rows
  SparseMatrix outer;                 ///< between them and the halo
  std::shared_ptr<const Route> halo;  ///< sending a vector along it fetches that vector's halo

  /// diag(diagonal) + diag(left) A diag(right).
  [[nodiscard]] SparseShard scaled(const Vector& diagonal, const Vector& left,
                                   const Vector& right) const;

  /// The listed rows and columns, which no entry links to the others.
  [[nodiscard]] SparseShard part(const Indices& rows) const;

  [[nodiscard]] Vector row_sums() const;
  [[nodiscard]] Vector absolute_row_sums() const;
  [[nodiscard]] double least_magnitude() const;  ///< in this rank's rows
  [[nodiscard]] Interval spectrum_bounds() const;
  [[nodiscard]] Partition components() const;
};

/// One exchange with the neighbouring ranks, and two products.
class ShardProduct final : public PanelOperator {
 public:
  /// It keeps no reference to the shard.
  explicit ShardProduct(const SparseShard& shard);

  [[nodiscard]] Index size() const override { return inner_.size(); }
  [[nodiscard]] Ranks ranks() const override { return ranks_; }
  void update(const Panel& x, const Update& terms, Panel& y) const override;

 private:
  Ranks ranks_;
  std::shared_ptr<const Route> halo_;
  Indices border_;  // the rows that have entries in the halo
  SparseProduct inner_;
  SparseProduct outer_;  // of those rows
  PanelPool halo_pool_;
};

}  // namespace fiedler
