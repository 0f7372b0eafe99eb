#include "precond/approximate_cholesky.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "core/costs.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "precond/approximate_cholesky/expander.hpp"

namespace fiedler {
namespace {

// A node without edges has the degree 0, whose root is of no use as a scale.
Vector without_zeros(const Vector& scaling) { return (scaling.array() == 0).select(1, scaling); }

}  // namespace

ApproximateCholesky::ApproximateCholesky(const SparseMatrix& matrix, const Vector& scaling,
                                         std::uint64_t seed)
    : scaling_(without_zeros(scaling)), factor_(elimination::factorize(matrix, scaling_, seed)) {}

bool ApproximateCholesky::applies(const SparseMatrix& matrix, const Vector& scaling) {
  constexpr double largest_deficit = 1e-6;  // relative to the diagonal entry
  const Vector scales = without_zeros(scaling);
  const auto scale = [&](Index row) { return scales.size() == 0 ? 1 : std::abs(scales[row]); };
  std::atomic<bool> dominant = true;
  for_each_share(matrix.rows(), 20, [&](Range rows) {
    for (Index row = rows.begin; row < rows.end && dominant; ++row) {
      double diagonal = 0;
      double sum = 0;
      for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
        const double value = entry.value() * scale(entry.col());
        diagonal += entry.col() == row ? value : 0;
        sum += std::abs(value);
      }
      if (!std::isfinite(sum * scale(row)) || sum > (2 + largest_deficit) * diagonal) {
        dominant = false;
      }
    }
  });
  return dominant;
}

double ApproximateCholesky::set_up_ns(const SparseMatrix& matrix) {
  return costs::approximate_cholesky_set_up * static_cast<double>(matrix.nonZeros());
}

Index ApproximateCholesky::factor_entries() const {
  Index count = factor_.expander ? factor_.expander->entries() : 0;
  for (const elimination::Round& round : factor_.rounds) {
    for (const elimination::Columns& columns : round) count += std::ssize(columns.entries);
  }
  return count;
}

void ApproximateCholesky::update(const Panel& x, const Update& terms, Panel& y) const {
  if (terms.is_plain()) return substitute(x, y);
  auto product = pool_.borrow(size(), x.width());
  substitute(x, product);
  combine(product, x, terms, y);
}

// The forward substitution adds to later rows, which several parts may reach. So each part adds to
// a panel of its own, and collects the others' sums for its rows when their round comes.
void ApproximateCholesky::substitute(const Panel& x, Panel& y) const {
  if (size() == 0) return;
  const Index width = x.width();
  const Index stride = round_up(size() * width);
  const auto scratch = scratch_.borrow(factor_.parts * stride);
  const auto panel = [&](int part) { return scratch.data() + part * stride; };
  const auto rows = [&](int part, Range range) {
    return Vector::Map(panel(part) + range.begin * width, range.size() * width);
  };
  const double* scaling = scaling_.size() == 0 ? nullptr : scaling_.data();
  const double move_ns = 1 + static_cast<double>(width);

  for_each_share(size(), move_ns, [&](Range range) {
    elimination::move_to_places(factor_.places, scaling, range, x, panel(0));
    const Index first = std::max(range.begin, factor_.rounds.front().back().rows().end);
    for (int part = 1; part < factor_.parts && first < range.end; ++part) {
      rows(part, {first, range.end}).setZero();
    }
  });
  for (const elimination::Round& round : factor_.rounds) {
    for_each_part(static_cast<int>(round.size()), [&](int part) {
      const Range own = round[part].rows();
      if (&round != &factor_.rounds.front()) {
        for (int other = 0; other < factor_.parts; ++other) {
          if (other != part) rows(part, own) += rows(other, own);
        }
      } else if (part != 0) {
        rows(part, own) = rows(0, own);
      }
      elimination::substitute_forward(round[part], width, panel(part));
    });
  }
  if (const auto& expander = factor_.expander) {
    expander->solve(width, panel(0) + (size() - expander->size()) * width);
  }
  checkpoint();
  for (auto round = factor_.rounds.rbegin(); round != factor_.rounds.rend(); ++round) {
    for_each_part(static_cast<int>(round->size()), [&](int part) {
      elimination::substitute_backward((*round)[part], width, panel(part), panel(0));
    });
  }
  for_each_share(size(), move_ns, [&](Range range) {
    elimination::move_from_places(factor_.places, scaling, range, panel(0), y);
  });
}

}  // namespace fiedler
