// The multifrontal factorization L D L' without pivoting (Duff and Reid, 1983).
//
// Consecutive columns of L that share their rows form a supernode. Its front is a dense matrix on
// those rows: the sum of its own entries and of what its children left. Eliminating its columns
// leaves a smaller matrix on a stack, for its parent.
#pragma once

#include "spectrum/sparse/elimination_order.hpp"
#include "spectrum/sparse/row_sums.hpp"
#include "spectrum/sparse/triangular.hpp"

namespace fiedler {

class MultifrontalFactor {
 public:
  /// The pattern is in an elimination order with these counts, and must outlive the factor.
  MultifrontalFactor(const LowerPattern& pattern, const Indices& counts);

  /// The entries lie beside the rows of the pattern. If `definite`, the result is the Cholesky
  /// factor. False if a pivot is 0, or negative in that case.
  bool factor(const Vector& entries, bool definite);

  /// The same as in row_sums.hpp, where the diagonal entries are not used.
  bool factor_by_row_sums(const Vector& entries, Vector sums, bool definite);

  [[nodiscard]] const Triangle& triangle() const { return triangle_; }

 private:
  struct Supernode {
    std::int32_t first;  // column
    std::int32_t width;
    std::int32_t size;      // of its front
    std::int32_t children;  // which lie on top of the stack when its turn comes
    Index pattern;          // where the triangle lists the rows of its front

    [[nodiscard]] Index left_entries() const {
      return Index{size - width} * (size - width + 1) / 2;
    }
  };

  [[nodiscard]] std::span<const std::int32_t> rows_of(const Supernode& node) const {
    return std::span(triangle_.rows).subspan(node.pattern, node.size);
  }

  const LowerPattern& pattern_;
  std::vector<Supernode> supernodes_;
  Index widest_ = 0;   // front
  Index deepest_ = 0;  // the most entries on the stack
  Triangle triangle_;
};

/// The dense kernel. In a front with this stride, the columns from `sources` to `targets` - 1 hold
/// L D. It subtracts their part from the columns from `targets` to `end` - 1, from the diagonal
/// down to row `size` - 1. It works on whole cache lines, and may reach three rows above the
/// diagonal.
void update_front(double* front, Index stride, Index size, Index sources, Index targets, Index end);

}  // namespace fiedler
