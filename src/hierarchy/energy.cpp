#include "hierarchy/energy.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"

namespace fiedler::hierarchy {

Vector balancing_vector(const SparseMatrix& matrix, const Vector& scaling) {
  const Index n = matrix.rows();
  Vector plain = scaling.size() == 0 ? Vector::Ones(n) : scaling;
  // The signs follow a spanning forest, which finds them whenever they exist.
  Vector flipped = Vector::Zero(n);
  Indices queue;
  queue.reserve(n);
  for (std::int32_t root = 0, next = 0; root < n; ++root) {
    if (flipped[root] != 0) continue;
    flipped[root] = plain[root];
    for (queue.push_back(root); next < std::ssize(queue); ++next) {
      for (Entry entry(matrix, queue[next]); entry; ++entry) {
        if (flipped[entry.col()] != 0 || entry.value() == 0) continue;
        flipped[entry.col()] =
            std::copysign(plain[entry.col()], -entry.value() * flipped[entry.row()]);
        queue.push_back(entry.index());
      }
    }
  }
  double gain = 0;
  for (Index row = 0; row < n; ++row) {
    for (Entry entry(matrix, row); entry; ++entry) {
      if (flipped[row] * flipped[entry.col()] > 0) continue;
      gain += entry.value() * plain[row] * plain[entry.col()];
    }
  }
  return gain > 0 ? flipped : plain;
}

SparseMatrix balanced(const SparseMatrix& matrix, const Vector& z) {
  SparseMatrix result = matrix;
  scale_entries(result, z, z);
  return result;
}

Vector vertex_energies(const SparseMatrix& matrix) {
  Vector energies = Vector::Zero(matrix.rows());
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (Entry entry(matrix, row); entry; ++entry) {
      energies[row] += entry.col() == row ? entry.value() : -std::abs(entry.value());
    }
  }
  return energies;
}

bool is_dominant(const SparseMatrix& matrix) {
  return (vertex_energies(matrix).array() >= -1e-6 * diagonal_of(matrix).array()).all();
}

SparseMatrix thinned(const SparseMatrix& matrix, double fraction) {
  const Vector diagonal = diagonal_of(matrix);
  const Vector limits = fraction * diagonal.cwiseMin(median(diagonal));
  std::vector<RowList> lists(1);
  RowList& list = lists[0];
  for (Index row = 0; row < matrix.rows(); ++row) {
    double dropped = 0;
    Index own = -1;
    for (Entry entry(matrix, row); entry; ++entry) {
      if (entry.col() == row) {
        own = std::ssize(list.values);
      } else if (std::abs(entry.value()) <= std::min(limits[row], limits[entry.col()])) {
        dropped += entry.value();
        continue;
      }
      list.add(entry.index(), entry.value());
    }
    if (own >= 0) list.values[own] += dropped;
    list.end_row();
  }
  return stacked(lists, matrix.cols());
}

}  // namespace fiedler::hierarchy
