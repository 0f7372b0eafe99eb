#include "mesh/elements.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "core/check.hpp"
#include "core/progress.hpp"

namespace fiedler {
namespace {

constexpr Index elements_per_checkpoint = 1 << 14;

// The weight of an edge between two right angles is rounding, and would only add fill to a factor.
// This is a share of the lesser diagonal entry at its ends.
constexpr double negligible_weight = 1e-14;

// Zeros on the diagonal, and wherever two sites share an element.
void set_pattern(const Elements& elements, Index sites, SparseMatrix& matrix) {
  const Indices& corners = elements.corners;
  Indices ends(sites + 1);
  for (const std::int32_t site : corners) ++ends[site + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  Indices around(corners.size());  // for each site in turn, the first corner of each element at it
  for (std::int32_t first = 0; first < std::ssize(corners); first += elements.width) {
    for (int i = 0; i < elements.width; ++i) around[ends[corners[first + i]]++] = first;
  }

  matrix.resize(sites, sites);
  Indices columns(corners.size() * (elements.width - 1) / 2 + 2 * sites);
  Indices seen(sites, -1);
  Index filled = 0;
  for (std::int32_t site = 0, next = 0; site < sites; ++site) {
    const Index start = filled;
    const Index most = start + Index{ends[site] - next} * elements.width;
    if (most > std::ssize(columns)) columns.resize(2 * most);
    for (; next < ends[site]; ++next) {
      for (int i = 0; i < elements.width; ++i) {
        const std::int32_t other = columns[filled] = corners[around[next] + i];
        filled += std::exchange(seen[other], site) != site ? 1 : 0;
      }
    }
    std::sort(columns.begin() + start, columns.begin() + filled);
    check_range(filled, 0, std::numeric_limits<int>::max(), "the number of entries");
    matrix.outerIndexPtr()[site + 1] = static_cast<int>(filled);
    if (site % elements_per_checkpoint == 0) checkpoint();
  }
  matrix.resizeNonZeros(filled);
  std::copy_n(columns.begin(), filled, matrix.innerIndexPtr());
  matrix.coeffs().setZero();
}

Index place_of(const SparseMatrix& matrix, std::int32_t row, std::int32_t column) {
  constexpr int longest_scanned = 32;
  const int* columns = matrix.innerIndexPtr();
  const int* begin = columns + matrix.outerIndexPtr()[row];
  const int* end = columns + matrix.outerIndexPtr()[row + 1];
  if (end - begin > longest_scanned) return std::lower_bound(begin, end, column) - columns;
  return begin - columns + std::count_if(begin, end, [&](int other) { return other < column; });
}

// The corners' mixed Voronoi areas (Meyer, Desbrun, Schroeder and Barr, 2003). A side's square is
// 4 size times the sum of the other two weights.
std::array<double, 4> voronoi_shares(const Element& triangle) {
  const auto& weights = triangle.weights;
  std::array<double, 4> shares{};
  for (int side = 0; side < 3; ++side) {
    if (weights[side] < 0) {
      shares.fill(triangle.size / 4);
      shares[(side + 2) % 3] *= 2;
      return shares;
    }
    const double part = weights[side] * (weights[(side + 1) % 3] + weights[(side + 2) % 3]);
    shares[side] += part;
    shares[(side + 1) % 3] += part;
  }
  const double factor = triangle.size / (shares[0] + shares[1] + shares[2]);
  for (double& share : shares) share *= factor;
  return shares;
}

}  // namespace

void finish_stiffness(bool clamp, SparseMatrix& matrix) {
  const Vector degrees = matrix.cwiseAbs() * Vector::Ones(matrix.rows());
  for (Index row = 0; row < matrix.rows(); ++row) {
    double sum = 0;
    double* diagonal = nullptr;
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      double& value = entry.valueRef();
      if (entry.col() == row) diagonal = &value;
      const double least = negligible_weight * std::min(degrees[row], degrees[entry.col()]);
      if (entry.col() == row || (clamp ? -value : std::abs(value)) <= least) value = 0;
      sum -= value;
    }
    if (diagonal != nullptr) *diagonal = sum;
  }
  matrix.prune([](Index row, Index column, double value) { return row == column || value != 0; });
}

void assemble(const Elements& elements, Index sites, Mass kind, bool clamp, SparseMatrix& stiffness,
              SparseMatrix& mass) {
  set_pattern(elements, sites, stiffness);
  const bool full = kind == Mass::full;
  if (full) mass = stiffness;
  Vector diagonal = Vector::Zero(sites);
  const int width = elements.width;
  for (Index number = 0; number < elements.count(); ++number) {
    const std::int32_t* corners = &elements.corners[number * width];
    const Element element = elements.at(number);
    const double overlap = element.size / (width * (width + 1));
    for (int edge = 0; edge < elements.edges(); ++edge) {
      const std::int32_t i = corners[element_edges[edge][0]];
      const std::int32_t j = corners[element_edges[edge][1]];
      for (const Index place : {place_of(stiffness, i, j), place_of(stiffness, j, i)}) {
        // An intrinsic edge may be a loop, across which no function changes.
        if (i != j) stiffness.valuePtr()[place] -= element.weights[edge];
        if (full) mass.valuePtr()[place] += overlap;
      }
    }
    std::array<double, 4> shares{};
    shares.fill(full ? 2 * overlap : element.size / width);
    if (kind == Mass::voronoi) shares = voronoi_shares(element);
    for (int i = 0; i < width; ++i) diagonal[corners[i]] += shares[i];
    if (number % elements_per_checkpoint == 0) checkpoint();
  }
  if (full) {
    mass.diagonal() += diagonal;
  } else {
    mass = diagonal.asDiagonal();
  }
  finish_stiffness(clamp, stiffness);
}

}  // namespace fiedler
