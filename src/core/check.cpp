#include "core/check.hpp"

#include <cmath>

#include "core/machine.hpp"
#include "core/ranks/across.hpp"
#include "core/sparse_tools.hpp"
#include "core/tall.hpp"

namespace fiedler {
namespace {

template <class Values>
void check_each_finite(const Values& values, std::string_view what, Index first_row) {
  for (Index row = 0; row < values.rows(); ++row) {
    for (Index column = 0; column < values.cols(); ++column) {
      if (!std::isfinite(values(row, column))) {
        refuse("{}: row {}, column {} (counted from 0) is {}; every value must be finite", what,
               first_row + row, column, values(row, column));
      }
    }
  }
}

void check_finite(const View& values, std::string_view what, Index first_row = 0) {
  // A finite sum of squares is the quick proof. It is taken along whichever way is contiguous.
  const bool by_columns = values.innerStride() == 1;
  if (by_columns || (values.outerStride() == 1 && values.innerStride() == values.cols())) {
    double squares = 0;
    for (Index column = 0; column < (by_columns ? values.cols() : 1); ++column) {
      const auto stretch = Vector::Map(values.data() + column * values.outerStride(),
                                       by_columns ? values.rows() : values.size());
      squares += inner_products(stretch, stretch)(0, 0);
    }
    if (std::isfinite(squares)) return;
  }
  check_each_finite(values, what, first_row);
}

void check_shape(Index rows, Index cols, std::string_view what) {
  if (rows < 1 || cols < 1) {
    refuse(
        "{} has {} rows and {} columns; there must be at least 1 point with at least 1 coordinate",
        what, rows, cols);
  }
  constexpr Index most_points = 2'000'000'000;  // orderings are stored in 32 bits
  check_range(rows, 1, most_points, "the number of points");
}

void check_equal_columns(const View& points, std::string_view what, const Ranks& ranks) {
  if (const Index most = across::max(ranks, points.cols()); points.cols() != most) {
    refuse("{} has {} columns on rank {} and {} on another; it must have as many on all", what,
           points.cols(), ranks.rank(), most);
  }
}

}  // namespace

void check_points(const View& points, std::string_view what, const Ranks& ranks) {
  const std::vector<Index> starts = across::starts(ranks, points.rows());
  check_equal_columns(points, what, ranks);
  check_shape(starts.back(), points.cols(), what);
  check_finite(points, what, starts[ranks.rank()]);
}

void check_points(const Points& points, std::string_view what) {
  check_shape(points.rows(), points.cols(), what);
  if (const auto* doubles = points.dense<double>()) {
    check_finite(*doubles, what);
  } else if (const auto* floats = points.dense<float>()) {
    const Index last =
        (floats->rows() - 1) * floats->rowStride() + (floats->cols() - 1) * floats->colStride();
    const bool packed = last + 1 == floats->size();
    if (packed && (Eigen::ArrayXf::Map(floats->data(), floats->size()) * 0).sum() == 0) return;
    check_each_finite(*floats, what, 0);
  } else {
    check_finite_entries(*points.sparse(), 0, what);
  }
}

void check_queries(const View& queries, const View& points) {
  check_queries(Points(queries), points.cols());
}

void check_queries(const Points& queries, Index columns) {
  check_points(queries, "queries");
  if (queries.cols() != columns) {
    refuse("queries has {} columns; it must have {}, as points has", queries.cols(), columns);
  }
}

void check_neighbors(Index neighbors, Index points) {
  if (points < 2) refuse("points has 1 row; there must be at least 2 to have neighbours");
  check_range(neighbors, 1, points - 1, "neighbors");
}

void check_vectors(const View& x, Index rows, std::string_view what, const Ranks& ranks) {
  if (x.rows() != rows) refuse("{} has {} rows; it must have {}", what, x.rows(), rows);
  check_equal_columns(x, what, ranks);
  check_finite(x, what, across::starts(ranks, rows)[ranks.rank()]);
}

void check_at_least_one(Index value, std::string_view what) {
  if (value < 1) refuse("{} is {}; it must be at least 1", what, value);
}

double check_not_negative(double value, std::string_view what) {
  if (!(value >= 0 && std::isfinite(value))) {
    refuse("{} is {}; it must be finite and at least 0", what, value);
  }
  return value;
}

void check_range(Index value, Index lowest, Index highest, std::string_view what) {
  if (value < lowest || value > highest) {
    refuse("{} is {}; it must be between {} and {}", what, value, lowest, highest);
  }
}

void check_tolerance(double tol) {
  if (!(tol >= smallest_tolerance && tol <= largest_tolerance)) {
    refuse("tol is {}; it must be between {}, the smallest that double precision can keep, and {}",
           tol, smallest_tolerance, largest_tolerance);
  }
}

void check_memory(double bytes, std::string_view job, std::string_view advice) {
  const double available = memory_limit();
  if (bytes > available) {
    refuse("{} needs {:.3g} GB of memory and this machine has {:.3g} GB, or {:.3g}% of that; {}",
           job, bytes / 1e9, available / 1e9, 100 * available / bytes, advice);
  }
}

}  // namespace fiedler
