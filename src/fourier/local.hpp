// Columns of a product of factors, formed only where they are not negligible.
//
// On a mesh or a neighbour graph a column of T dies away within a few thousand rows. Following only
// the factors that touch its live rows then costs the same at any n.
#pragma once

#include <array>
#include <functional>
#include <span>

#include "fourier/factorization.hpp"

namespace fiedler {

/// Which matrix of T = F_1 ... F_g is applied.
enum class Way {
  plain,
  inverse,
  dual,  ///< the transpose of the inverse
};

/// For each factor, the ones before and after it on its two rows.
struct FactorLinks {
  FactorLinks(std::span<const Factor> all, Index rows);

  struct Side {
    Indices starts;                                 ///< of each row; -1 if it has no factor
    std::vector<std::array<std::int32_t, 2>> next;  ///< on the rows `first` and `second`
  };

  std::span<const Factor> factors;
  Side ascending;
  Side descending;
};

/// A few columns, of which most rows are zero.
class LocalColumns {
 public:
  static constexpr Index width = 16;
  using Row = Eigen::Array<double, width, 1>;

  explicit LocalColumns(Index rows);

  /// Column v becomes the unit vector number columns[v], and any further ones zero.
  void start(std::span<const std::int32_t> columns);

  /// Rows whose entries are all at most `threshold` become zero on the way.
  void apply(const FactorLinks& links, Way way, double threshold);

  /// These become A' times the others.
  void take_transposed_product(const SparseMatrix& matrix, const LocalColumns& other);

  /// The rows that may not be zero, in no order.
  [[nodiscard]] const Indices& rows() const { return rows_; }
  [[nodiscard]] const Row& operator[](Index row) const { return values_[row]; }
  Row& reach(std::int32_t row);

  /// The factors and entries that it has met so far.
  [[nodiscard]] double steps() const { return steps_; }

 private:
  void await(std::int32_t turn);

  std::vector<Row> values_;
  std::vector<std::uint8_t> listed_;
  Indices rows_;
  std::vector<std::uint64_t> waiting_;  // a bit for each factor, in the order of the walk
  std::vector<std::uint64_t> busy_;     // a bit for each of those words
  double steps_ = 0;
};

/// All columns, in groups that lie close together in the matrix's graph.
class ColumnGroups {
 public:
  explicit ColumnGroups(const SparseMatrix& matrix);

  /// It gets a group and two sets of columns to work in.
  using Visit = std::function<void(std::span<const std::int32_t>, LocalColumns&, LocalColumns&)>;

  /// On all threads.
  void for_each(const Visit& visit) const;

  /// The steps that `for_each` would take, from a few groups.
  [[nodiscard]] double forecast(const Visit& visit) const;

 private:
  [[nodiscard]] Index count() const;
  [[nodiscard]] std::span<const std::int32_t> group(Index number) const;

  Indices order_;
};

}  // namespace fiedler
