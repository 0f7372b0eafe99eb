// The matrices of a scanned surface. Each point gets its Voronoi cell in its own tangent plane,
// which is the dual of its local Delaunay triangulation. The mass is the cell's area, and the
// weight to a neighbour is the length of their common side over their distance, which is the
// cotangent weight. Each end of an edge gives half of it.
//
// Unlike the triangles, the cells do not depend on how ties are broken, as they must be on a grid.
#include <fmt/core.h>

#include <algorithm>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/repeats.hpp"
#include "core/sampling.hpp"
#include "core/sparse_assembly.hpp"
#include "core/sparse_tools.hpp"
#include "mesh/mesh_core.hpp"
#include "mesh/scan_survey.hpp"
#include "mesh/seams.hpp"
#include "mesh/voronoi_cell.hpp"

namespace fiedler {
namespace {

// A point starts with the neighbours that show the plane, and takes up to three times as many while
// they may not close its cell. A cell that is still open lies on the boundary. But if its
// nearest neighbours lie along one line of the scan, it goes on up to this many.
constexpr Index most_neighbors = 432;

// Heights up to this many standard deviations of the scan's noise are taken for noise.
constexpr double noise_deviations = 4;

// A place may be noisier than the scan as a whole. Its neighbourhood is then at least this thick,
// and three times the neighbours make it this much flatter, which neither a bend nor a crease does.
constexpr double least_roughness = 0.005;
constexpr double noise_flattening = 0.8;

// A stray's neighbours are this many times as far away as those of the points around it.
constexpr double stray_reach = 4;

class CloudBuilder {
 public:
  CloudBuilder(Eigen::Matrix3Xd distinct, const ScanSurvey& survey)
      : sites(std::move(distinct)),
        normals(3, sites.cols()),
        areas(Vector::Zero(sites.cols())),
        is_open(sites.cols()),
        start_(survey.neighbors),
        noise_(noise_deviations * survey.noise),
        reaches_(sites.cols()),
        nearest_(sites.cols()),
        thicknesses_(sites.cols()) {}

  void build() {
    Indices waiting = all_rows(sites.cols());
    for (Index count = start_; !waiting.empty(); count += count < 3 * start_ ? start_ : 2 * count) {
      waiting = find_cells(waiting, count);
    }
    drop_strays();
  }

  Eigen::Matrix3Xd sites;
  Eigen::Matrix3Xd normals;
  Vector areas;  // 0 for a stray
  std::vector<char> is_open;
  SparseMatrix weights;

 private:
  // Returns the sites that need more neighbours.
  Indices find_cells(const Indices& waiting, Index count) {
    constexpr double neighbor_ns = 60;
    constexpr Index most_listed = 1 << 23;  // neighbours at a time
    Indices unsettled;
    for (Index first = 0; first < std::ssize(waiting); first += most_listed / count) {
      const auto begin = waiting.begin() + first;
      const Indices batch(begin, begin + std::min(most_listed / count, waiting.end() - begin));
      const Neighbors found = neighbors_of_sites(sites, batch, count);
      const std::vector<Range> shares =
          fine_shares(std::ssize(batch), neighbor_ns * static_cast<double>(found.indices.size()));
      std::vector<Part> parts(shares.size());
      for_each_part(static_cast<int>(shares.size()), [&](int part) {
        for (Index row = shares[part].begin; row < shares[part].end; ++row) {
          if (!find_cell(batch[row], found, row, count, parts[part]))
            parts[part].unsettled.push_back(batch[row]);
          if (row % 1024 == 0) checkpoint();
        }
      });
      for (const Part& part : parts) {
        halves_.insert(halves_.end(), part.halves.begin(), part.halves.end());
        unsettled.insert(unsettled.end(), part.unsettled.begin(), part.unsettled.end());
      }
    }
    return unsettled;
  }

  struct Part {
    VoronoiCell cell;
    std::vector<Eigen::Vector2d> places;
    Indices others;
    std::vector<Triplet> halves;
    Indices unsettled;
  };

  // Lays the neighbours out in the plane. A height beyond the noise comes from a bend, and is
  // unrolled. A steep one beyond the nearest few belongs to another sheet.
  void lay_out(std::int32_t site, const Neighbors& found, Index row, const Frame& frame,
               double noise, Part& part) const {
    constexpr Index always_kept = 6;
    constexpr double steepest = 2;  // the square of a slope
    part.places.clear();
    part.others.clear();
    for (Index j = 1; j < found.indices.cols(); ++j) {
      const auto other = static_cast<std::int32_t>(found.indices(row, j));
      const Eigen::Vector3d offset = frame.axes.transpose() * (sites.col(other) - sites.col(site));
      const double flat = offset.tail<2>().squaredNorm();
      const double rise = std::max(offset[0] * offset[0] - noise * noise, 0.0);
      if (flat == 0 || (j > always_kept && rise > steepest * flat)) continue;
      part.places.emplace_back(offset.tail<2>() * (rise > 0 ? std::sqrt(1 + rise / flat) : 1));
      part.others.push_back(other);
    }
  }

  // Of three times the first neighbours, and of more only while they lie along a line.
  [[nodiscard]] Frame wider_frame(const Neighbors& found, Index row, Index count) const {
    for (Index used = std::min(count, 3 * start_);; used *= 3) {
      Frame frame = Frame::of(sites, found, row, used);
      if (used >= count || !frame.is_linear()) return frame;
    }
  }

  bool find_cell(std::int32_t site, const Neighbors& found, Index row, Index count, Part& part) {
    constexpr double closest = 1e-5;  // as a share of the reach; it bounds the weights
    const Index listed = found.indices.cols();
    const double reach = found.distances(row, listed - 1);
    Frame frame = Frame::of(sites, found, row, start_);
    double noise = noise_;
    const bool may_be_rougher = !frame.is_linear() && frame.thickness() > least_roughness &&
                                2 * std::sqrt(frame.variances[0]) > noise_;
    // The nearest neighbours that make a plane keep it, since further ones may lie on another
    // sheet.
    const bool is_unclear = frame.is_linear() || frame.thickness() > Frame::most_flat;
    if (count > start_ && (is_unclear || may_be_rougher)) {
      const Frame wider = wider_frame(found, row, count);
      const double flattening = wider.thickness() / frame.thickness();
      const bool is_rougher = may_be_rougher && flattening < noise_flattening;
      if (is_rougher) noise = noise_deviations * std::sqrt(wider.variances[0]);
      if (frame.is_linear() || is_rougher || (is_unclear && flattening < 1)) frame = wider;
    }
    if (count == start_) {
      reaches_[site] = reach;
      nearest_[site] = static_cast<std::int32_t>(found.indices(row, listed / 2));
      thicknesses_[site] = frame.is_linear() ? 0 : frame.thickness();
    }
    if (may_be_rougher && count < 3 * start_ && listed < sites.cols()) return false;
    lay_out(site, found, row, frame, noise, part);
    VoronoiCell& cell = part.cell;
    cell.find(part.places, reach);
    // A point that is not listed can cut the cell only within twice its radius.
    const bool may_shrink =
        4 * cell.squared_radius() > reach * reach - std::min(noise * noise / 4, reach * reach / 2);
    const bool is_on_line =
        count >= 3 * first_neighbors &&
        (frame.is_linear() || Frame::of(sites, found, row, first_neighbors).is_linear());
    const Index enough = std::max(3 * start_, is_on_line ? most_neighbors : 0);
    if (may_shrink && count < enough && listed < sites.cols()) return false;
    // The outermost line of a scan closes its own cells, if it wavers.
    if (may_shrink || is_on_line) {
      // The hull of points far beyond the cell's own neighbours would fill a bay of the boundary.
      Index spanning = 3 * start_;
      cell.for_each_side([&](Index neighbor, double /*length*/) {
        spanning = std::max(spanning, neighbor + neighbor / 2);
      });
      spanning = std::min(spanning, std::ssize(part.places));
      is_open[site] = cell.keep_within_hull(std::span(part.places).first(spanning)) ? 1 : 0;
    }
    normals.col(site) = frame.axes.col(0);
    constexpr double least_area = 1e-12;
    areas[site] = frame.variances[1] > least_area * frame.variances[2] ? cell.area() : 0;
    cell.for_each_side([&](std::int32_t neighbor, double length) {
      const double distance = std::max(part.places[neighbor].norm(), closest * reach);
      if (length > closest * closest * reach)
        part.halves.push_back({site, part.others[neighbor], length / distance / 2});
    });
    return true;
  }

  // A stray lies far off the surface, or in a sparse haze around it, or is the neighbour of none of
  // its own neighbours.
  void drop_strays() {
    const Index n = sites.cols();
    const double usual = median(reaches_);
    for (Index site = 0; site < n; ++site) {
      const bool is_haze =
          thicknesses_[site] > Frame::least_thick / 2 && reaches_[site] > stray_reach * usual;
      if (is_haze || reaches_[site] > stray_reach * reaches_[nearest_[site]]) areas[site] = 0;
    }
    std::vector<char> is_named(n);
    for (const Triplet& half : halves_) {
      if (areas[half.row] > 0) is_named[half.column] = 1;
    }
    for (Index site = 0; site < n; ++site) areas[site] *= is_named[site];
    std::erase_if(halves_, [&](const Triplet& half) {
      return !(areas[half.row] > 0 && areas[half.column] > 0);
    });
    compress(n, n, halves_, {.mirror = 1}, weights);
    halves_ = std::vector<Triplet>();
    for (Index site = 0; site < n; ++site) {
      if (weights.innerVector(site).nonZeros() == 0) areas[site] = 0;
    }
  }

  Index start_;
  double noise_;
  std::vector<Triplet> halves_;
  // These three are of each site's first neighbours.
  Vector reaches_;
  Indices nearest_;  // the middle one
  Vector thicknesses_;
};

// The same groups along Morton's curve, on which neighbours mostly lie close in memory too.
Ordering in_spatial_order(const Eigen::Matrix3Xd& points, const Ordering& groups) {
  constexpr int bits = 10;
  const Eigen::Vector3d low = points.rowwise().minCoeff();
  const double scale = ((1 << bits) - 1) / (points.rowwise().maxCoeff() - low).maxCoeff();
  std::vector<std::uint64_t> keys;  // the place on the curve, and the group
  for (const std::int32_t point : groups.first_node()) {
    const Eigen::Vector3i cell = (scale * (points.col(point) - low)).cast<int>();
    std::uint64_t place = 0;
    for (int bit = bits - 1; bit >= 0; --bit) {
      for (const int coordinate : cell) place = 2 * place + (coordinate >> bit & 1);
    }
    keys.push_back(place << 32 | keys.size());
  }
  std::ranges::sort(keys);
  return {pick(inverse(Indices(keys.begin(), keys.end())), groups.slot_of_node()), groups.slots()};
}

}  // namespace

void discretize_cloud(const Eigen::Matrix3Xd& points, Discretization& result) {
  Ordering copies = merge_equal_rows(points.transpose());
  if (copies.slots() < 3) refuse("vertices: a cloud must have at least 3 distinct points");
  copies = in_spatial_order(points, copies);
  Eigen::Matrix3Xd sites = points(Eigen::all, copies.first_node());
  ScanSurvey survey(sites);
  if (survey.clump_size > 0) {
    const Partition clumps =
        near_groups(sites, survey.clump_radius, std::min<Index>(survey.clump_size, 24));
    if (clumps.count >= first_neighbors) {
      copies = Ordering(pick(clumps.labels, copies.slot_of_node()), clumps.count);
      sites = points(Eigen::all, copies.first_node());
      survey = ScanSurvey(sites);
    }
  }
  CloudBuilder cloud(std::move(sites), survey);
  cloud.build();
  if (!survey.is_surface && copies.slots() > 10 * first_neighbors) {
    result.warnings.emplace_back(
        "the points do not seem to lie on a surface, so their areas mean little; a volume needs "
        "tetrahedra, and other points a graph");
  }
  if (copies.slots() <= first_neighbors && !survey.is_surface)
    result.warnings.emplace_back(
        "so few points hardly show a surface; their areas may mean little");
  Indices leaders = pick(copies.first_node(), copies.slot_of_node());
  for (std::int32_t& leader : leaders) {
    if (!(cloud.areas[copies.slot_of_node()[leader]] > 0)) leader = -1;
  }
  result.number_sites(leaders);
  const Indices kept = pick(copies.slot_of_node(), result.first_vertex);
  if (kept.empty()) refuse("vertices: the points lie along a line; a cloud must sample a surface");
  principal_submatrix(cloud.weights, kept).swap(cloud.weights);
  const Vector ones = Vector::Ones(std::ssize(kept));
  scaled(cloud.weights, cloud.weights * ones, -ones, ones).swap(result.pencil.stiffness);
  result.pencil.mass = Vector(cloud.areas(kept)).asDiagonal();
  result.normals = cloud.normals(Eigen::all, kept);
  for (std::size_t site = 0; site < kept.size(); ++site) {
    result.on_boundary[site] = cloud.is_open[kept[site]];
  }
}

}  // namespace fiedler
