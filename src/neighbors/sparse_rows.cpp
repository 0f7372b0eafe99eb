#include "neighbors/sparse_rows.hpp"

#include <cmath>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/sparse_algebra.hpp"
#include "neighbors/cosine.hpp"
#include "neighbors/search.hpp"

namespace fiedler {
namespace {

using sparse_algebra::Entry;

// From the differences, in which nothing cancels.
double sparse_square(Entry a, Entry b) {
  double sum = 0;
  while (a || b) {
    const bool in_a = a && (!b || a.col() <= b.col());
    const bool in_b = b && (!a || b.col() <= a.col());
    const double difference = (in_a ? a.value() : 0) - (in_b ? b.value() : 0);
    sum += difference * difference;
    if (in_a) ++a;
    if (in_b) ++b;
  }
  return sum;
}

// Each row's term of a lower bound on squared distances, as in blocks.cpp.
Vector bound_terms(const SparseMatrix& rows) {
  Vector terms(rows.rows());
  for (Index row = 0; row < rows.rows(); ++row) {
    const auto entries = static_cast<double>(rows.row(row).nonZeros());
    terms[row] = (1 - 1e-15 * (entries + 16)) * rows.row(row).squaredNorm();
  }
  return terms;
}

// `queries` may be `sites` itself.
Neighbors search_scaled_rows(const SparseMatrix& sites, const SparseMatrix& queries, Index length) {
  const SparseMatrix by_column = sparse_algebra::transposed(sites);
  const Vector site_terms = bound_terms(sites);
  const Vector query_terms = bound_terms(queries);
  const Index count = sites.rows();
  Neighbors found{{queries.rows(), length}, {queries.rows(), length}, NeighborMethod::sparse};
  for_each_share(queries.rows(), 2 * static_cast<double>(count), [&](Range range) {
    Vector bounds(count);
    std::vector<Candidate> heap(length);
    const Shortlist list(heap);
    // Offers each site whose bound is within `limit`, and within that of the list.
    const auto offer_all = [&](double limit, const auto& square_of) {
      constexpr Index stretch = 32;
      list.clear();
      for (Index first = 0; first < count; first += stretch) {
        const Index size = std::min(stretch, count - first);
        if (bounds.segment(first, size).minCoeff() > std::min(limit, list.limit())) continue;
        for (auto site = static_cast<std::int32_t>(first); site < first + size; ++site) {
          if (bounds[site] <= std::min(limit, list.limit())) list.offer({square_of(site), site});
        }
      }
    };
    for (Index query = range.begin; query < range.end; ++query) {
      bounds = site_terms.array() + query_terms[query];
      for (Entry entry(queries, query); entry; ++entry) {
        const double factor = 2 * entry.value();
        for (Entry other(by_column, entry.col()); other; ++other) {
          bounds[other.col()] -= factor * other.value();
        }
      }
      if (&queries == &sites) bounds[query] = std::numeric_limits<double>::max();
      const auto measure = [&](Index site) {
        return sparse_square({queries, query}, {sites, site});
      };
      // The sites with the least bounds set a limit that few others pass.
      offer_all(HUGE_VAL, [&](Index site) { return bounds[site]; });
      double limit = 0;
      for (const Candidate& near : heap) limit = std::max(limit, measure(near.index));
      offer_all(limit, measure);
      std::sort(heap.begin(), heap.end());
      for (Index place = 0; place < length; ++place) {
        found.indices(query, place) = heap[place].index;
        found.distances(query, place) = std::sqrt(heap[place].square);
      }
      advance(static_cast<double>(query) / static_cast<double>(queries.rows()));
    }
  });
  return found;
}

}  // namespace

SparseMatrix sparse_directions(const SparseMatrix& points, std::string_view what) {
  SparseMatrix rows = points;
  rows.makeCompressed();
  for (Index row = 0; row < rows.rows(); ++row) {
    auto values =
        Vector::Map(rows.valuePtr() + rows.outerIndexPtr()[row], rows.row(row).nonZeros());
    if (!to_direction(values)) refuse_zero_row(what, row);
  }
  return rows;
}

Neighbors search_sparse_rows(const SparseMatrix& points, const SparseMatrix* queries, Index length,
                             Metric metric) {
  const bool cosine = metric == Metric::cosine;
  const auto copy_of = [&](const SparseMatrix& rows, std::string_view what) {
    SparseMatrix copy = cosine ? sparse_directions(rows, what) : rows;
    copy.makeCompressed();
    return copy;
  };
  SparseMatrix sites = copy_of(points, "points");
  SparseMatrix others = queries != nullptr ? copy_of(*queries, "queries") : SparseMatrix();
  const double scale = roomy_scale(std::max(sites.coeffs().matrix().lpNorm<Eigen::Infinity>(),
                                            others.coeffs().matrix().lpNorm<Eigen::Infinity>()));
  sites.coeffs() *= scale;
  others.coeffs() *= scale;
  Neighbors found = search_scaled_rows(sites, queries != nullptr ? others : sites, length);
  found.distances /= scale;
  return found;
}

}  // namespace fiedler
