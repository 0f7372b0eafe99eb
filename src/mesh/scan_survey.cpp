#include "mesh/scan_survey.hpp"

#include <Eigen/Eigenvalues>

#include "core/dense.hpp"
#include "core/sampling.hpp"

namespace fiedler {
namespace {

constexpr Index surveyed_sites = 100;
constexpr Index widest_plane = 512;  // neighbours

// Twice the neighbours reach 1.4 times as far on a surface, and twice as far along a line.
constexpr double most_surface_growth = 1.75;
constexpr double least_roundness = 0.3;

// From the last point of a clump to the next neighbour, the distance jumps by this factor.
constexpr double least_clump_jump = 30;
constexpr Index largest_clump = 100;

Frame principal_frame(const Eigen::Matrix3Xd& sites, const Neighbors& found, Index row,
                      Index count) {
  count = std::min(count + 1, found.indices.cols());
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  Eigen::Matrix3d squares = Eigen::Matrix3d::Zero();
  for (Index j = 1; j < count; ++j) {
    const Eigen::Vector3d offset =
        sites.col(found.indices(row, j)) - sites.col(found.indices(row, 0));
    sum += offset;
    squares += offset * offset.transpose();
  }
  const auto size = static_cast<double>(count);
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  solver.computeDirect(squares / size - sum * sum.transpose() / (size * size));
  return {solver.eigenvectors(), solver.eigenvalues().cwiseMax(0)};
}

void find_clumps(const Matrix& distances, ScanSurvey& survey) {
  const Index inspected = std::min(distances.cols() - 2, largest_clump);
  if (inspected < first_neighbors) return;
  Matrix facts(distances.rows(), 3);
  for (Index row = 0; row < distances.rows(); ++row) {
    const auto own = distances.row(row).array();
    Index last = 0;
    const double jump = (own.segment(2, inspected) / own.segment(1, inspected)).maxCoeff(&last);
    facts.row(row) << jump, own[last + 1], static_cast<double>(last + 2);
  }
  if (median(facts.col(0)) < least_clump_jump) return;
  survey.clump_radius = 3 * median(facts.col(1));
  survey.clump_size = static_cast<Index>(median(facts.col(2)));
}

}  // namespace

Neighbors neighbors_of_sites(const Eigen::Matrix3Xd& sites, const Indices& listed, Index count) {
  const Eigen::Matrix3Xd queries = sites(Eigen::all, listed);
  return nearest_neighbors(sites.transpose(), queries.transpose(),
                           {.neighbors = std::min(count + 1, sites.cols())});
}

Frame Frame::of(const Eigen::Matrix3Xd& sites, const Neighbors& found, Index row, Index count) {
  constexpr double far_flatter = 20;
  Frame wide = principal_frame(sites, found, row, count);
  if (count > first_neighbors || wide.thickness() <= most_flat / 5) return wide;
  Frame near = principal_frame(sites, found, row, count / 2);
  return !near.is_linear() && far_flatter * near.thickness() < wide.thickness() ? near : wide;
}

// A noisy scan line is a flat ribbon, but in the wrong plane. So a neighbourhood counts only once
// it is round, and grows as on a surface.
ScanSurvey::ScanSurvey(const Eigen::Matrix3Xd& sites) {
  const Indices sample = sample_rows(sites.cols(), surveyed_sites);
  Neighbors found = neighbors_of_sites(sites, sample, 8 * first_neighbors);
  find_clumps(found.distances, *this);
  const Index others = sites.cols() - 1;
  double least = HUGE_VAL;
  for (Index count = first_neighbors; count <= widest_plane && least > Frame::most_flat;
       count *= 2) {
    if (count > first_neighbors && 4 * count > sites.cols()) break;
    if (found.indices.cols() <= std::min(2 * count, others))
      found = neighbors_of_sites(sites, sample, 2 * widest_plane);
    Matrix facts(found.indices.rows(), 4);
    for (Index row = 0; row < facts.rows(); ++row) {
      const Frame frame = Frame::of(sites, found, row, count);
      facts.row(row) << frame.thickness(), std::sqrt(frame.variances[0]), frame.roundness(),
          found.distances(row, std::min(2 * count, others)) /
              found.distances(row, std::min(count, others));
    }
    if (count == first_neighbors) noise = median(facts.col(1));
    // A wider neighbourhood is flatter if noise thickens it, and less so if curvature does. Beyond
    // a small and clean object, only the layout of the scene could be flatter again.
    const double thickness = median(facts.col(0));
    if (least < Frame::least_thick && thickness > 1.3 * least) break;
    if (median(facts.col(2)) < least_roundness || median(facts.col(3)) > most_surface_growth)
      continue;
    if (thickness > 0.8 * least) {
      if (count > 4 * neighbors) break;
      continue;
    }
    least = thickness;
    neighbors = count;
    noise = median(facts.col(1));
  }
  is_surface = least < Frame::least_thick;
  if (!is_surface) neighbors = first_neighbors;
}

}  // namespace fiedler
