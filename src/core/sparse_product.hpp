// The product with a sparse matrix, tuned for panels of vectors.
//
// Rows go in slices of four whose entries are interleaved (Kreutzer, Hager, Wellein, Fehske and
// Bishop, 2014): four sums then hide each other's latency, and share one loop exit. Nearby rows are
// grouped by their length, so little padding is needed. The product is fastest after
// `locality_order` (sparse_tools.hpp).
#pragma once

#include <vector>

#include "core/card.hpp"
#include "core/panel.hpp"
#include "core/parallel.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

struct SparseSlices {
  static constexpr int height = 4;
  static constexpr Index spare_columns = 128;  ///< follow the last slice, for prefetching

  Indices rows;                  ///< `height` for each slice; -1 pads the last one
  std::vector<Index> starts{0};  ///< of each slice in `columns`
  Indices columns;
  std::vector<double> values;  ///< beside `columns`; empty if all are `common_value`
  double common_value = 1;
  std::vector<double> diagonal;  ///< beside `rows`; empty unless the matrix is square
};

class SparseProduct final : public PanelOperator {
 public:
  /// It keeps no reference to the matrix. If that is not square, size() is its number of rows, and
  /// the term `input` of an update must be 0.
  explicit SparseProduct(const SparseMatrix& matrix);

  [[nodiscard]] Index size() const override { return rows_; }
  void update(const Panel& x, const Update& terms, Panel& y) const override;

  /// An estimate for a widest panel on one thread.
  [[nodiscard]] double nanoseconds() const;

  /// The same for each of `steps` products in a recurrence, on the card if it gains there.
  [[nodiscard]] double step_nanoseconds(Index steps) const;

  /// Whether a recurrence of this many products is likely to be faster on the chosen card.
  [[nodiscard]] bool gains_on_card(Index steps) const {
    return step_nanoseconds(steps) < nanoseconds();
  }

  /// The square matrix on that card, where it stays. Null unless it gains there.
  [[nodiscard]] std::shared_ptr<const cuda::Recurrence> on_card(Index steps) const;

 private:
  struct CardCopy {
    std::mutex mutex;
    const cuda::Card* card = nullptr;
    std::shared_ptr<const cuda::Recurrence> recurrence;
  };

  Index rows_;
  SparseSlices slices_;
  std::shared_ptr<CardCopy> card_copy_ = std::make_shared<CardCopy>();
};

/// The SIMD kernel, for some of the slices on one thread.
void update_slices(const SparseSlices& slices, Range range, const Panel& x, const Update& terms,
                   Panel& y);

}  // namespace fiedler
