#include "mesh/elements.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/progress.hpp"

namespace fiedler {
namespace {

constexpr Index elements_per_checkpoint = 1 << 14;

// The weight of an edge between two right angles is rounding, and would only add fill to a factor.
// This is a share of the lesser diagonal entry at its ends.
constexpr double negligible_weight = 1e-14;

// The edge between two corners, as element_edges numbers it.
constexpr std::array<std::array<int, 4>, 4> edge_between{
    {{0, 0, 2, 3}, {0, 0, 1, 4}, {2, 1, 0, 5}, {3, 4, 5, 0}}};

// Row by row, from the elements around each site. Two mirrored entries add the same terms in the
// same order. `terms` has a number for each edge of each element, and the diagonal starts at 0.
template <int Width>
void sum_over_edges(const Indices& corners, const std::vector<double>& terms, Index sites,
                    SparseMatrix& matrix) {
  constexpr int edges = Width == 3 ? 3 : 6;
  constexpr Index corners_ahead = 12;
  Indices ends(sites + 1);
  for (const std::int32_t site : corners) ++ends[site + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  Indices around(corners.size() + corners_ahead);  // the corners at each site in turn
  for (std::int32_t corner = 0; corner < std::ssize(corners); ++corner)
    around[ends[corners[corner]]++] = corner;

  matrix.resize(sites, sites);
  matrix.reserve(std::ssize(corners) + 2 * sites);
  std::vector<std::pair<std::int32_t, double>> row;
  std::vector<std::pair<std::int32_t, std::int32_t>> seen(sites,
                                                          {-1, 0});  // in which row, and where
  for (std::int32_t site = 0, next = 0; site < sites; ++site) {
    const auto add = [&](std::int32_t column, double term) {
      if (std::exchange(seen[column].first, site) != site) {
        seen[column].second = static_cast<std::int32_t>(row.size());
        row.emplace_back(column, 0);
      }
      row[seen[column].second].second += term;
    };
    row.clear();
    add(site, 0);
    for (; next < ends[site]; ++next) {
      __builtin_prefetch(&corners[around[next + corners_ahead]]);
      __builtin_prefetch(&terms[Index{around[next + corners_ahead]} / Width * edges]);
      const Index element = around[next] / Width;
      const int own = around[next] % Width;
      for (int step = 0; step + 1 < Width; ++step) {
        const int other = step + (step >= own ? 1 : 0);
        add(corners[element * Width + other], terms[element * edges + edge_between[own][other]]);
      }
    }
    std::ranges::sort(row, {}, &std::pair<std::int32_t, double>::first);
    matrix.startVec(site);
    for (const auto& [column, sum] : row) matrix.insertBack(site, column) = sum;
    if (site % elements_per_checkpoint == 0) checkpoint();
  }
  matrix.finalize();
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
  const double largest = negligible_weight * degrees.maxCoeff();
  bool has_zeros = false;
  for (Index row = 0; row < matrix.rows(); ++row) {
    double sum = 0;
    double* diagonal = nullptr;
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      double& value = entry.valueRef();
      const double weight = clamp ? -value : std::abs(value);
      // An intrinsic edge may be a loop, across which no function changes.
      if (entry.col() == row) {
        diagonal = &value;
        value = 0;
      } else if (weight <= largest &&
                 weight <= negligible_weight * std::min(degrees[row], degrees[entry.col()])) {
        value = 0;
        has_zeros = true;
      }
      sum -= value;
    }
    if (diagonal != nullptr) *diagonal = sum;
  }
  if (!has_zeros) return;
  matrix.prune([](Index row, Index column, double value) { return row == column || value != 0; });
}

void assemble(const Elements& elements, Index sites, Mass kind, bool clamp, SparseMatrix& stiffness,
              SparseMatrix& mass) {
  const bool full = kind == Mass::full;
  const int width = elements.width;
  const int edges = elements.edges();
  std::vector<double> entries(elements.count() * edges);
  std::vector<double> overlaps(full ? entries.size() : 0);
  Vector diagonal = Vector::Zero(sites);
  for (Index number = 0; number < elements.count(); ++number) {
    const Element element = elements.at(number);
    const double overlap = element.size / (width * (width + 1));
    for (int edge = 0; edge < edges; ++edge)
      entries[number * edges + edge] = -element.weights[edge];
    if (full) std::fill_n(&overlaps[number * edges], edges, overlap);
    std::array<double, 4> shares{};
    shares.fill(full ? 2 * overlap : element.size / width);
    if (kind == Mass::voronoi) shares = voronoi_shares(element);
    for (int i = 0; i < width; ++i) diagonal[elements.corners[number * width + i]] += shares[i];
    if (number % elements_per_checkpoint == 0) checkpoint();
  }
  const auto sum = width == 3 ? sum_over_edges<3> : sum_over_edges<4>;
  sum(elements.corners, entries, sites, stiffness);
  finish_stiffness(clamp, stiffness);
  if (full) {
    sum(elements.corners, overlaps, sites, mass);
    mass.diagonal() += diagonal;
  } else {
    mass = diagonal.asDiagonal();
  }
}

}  // namespace fiedler
