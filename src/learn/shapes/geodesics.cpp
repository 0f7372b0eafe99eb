// The heat method: heat u spreads from the sources for a short time, X = -grad u / |grad u| points
// away from them, and the distance is the function whose gradient is nearest to X.
//
// u falls by a large factor across each element, while its logarithm is nearly linear (Varadhan,
// 1967). So X is taken from log u.
//
// The result is too long where two fronts meet, and along a boundary. A true distance grows by at
// most 1 for each unit of length, so a last sweep lowers what breaks that rule.
//
// Where edges have negative weights, as among tetrahedra, the heat may swing about 0. Shortest
// paths along the edges then give the first directions, and repeating the second step straightens
// them (Belyaev and Fayolle, 2015).
#include "fiedler/geodesics.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <queue>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"
#include "core/sampling.hpp"
#include "fiedler/neighbors.hpp"
#include "mesh/tetrahedra.hpp"
#include "spectrum/sparse/cholesky.hpp"

namespace fiedler {
namespace {

// The heat starts this high, so that it has all the range of doubles to fall through.
constexpr double source_heat = 1e280;

// From one vertex it must stay above this. From any other it then falls at most twice as far.
constexpr double least_heat = 1;

// More of them changed the error on a bent bar of random tetrahedra by a tenth.
constexpr int straightening_rounds = 4;

class Geometry {
 public:
  explicit Geometry(const MeshCore& mesh) : mesh_(mesh) {
    if (mesh.kind != MeshKind::surface) sites_ = mesh.points()(Eigen::all, mesh.first_vertex);
  }

  // The load K phi of a function phi whose gradient has the direction of that of `potential`, and
  // the length 1.
  [[nodiscard]] Vector unit_flow(const Vector& potential) const {
    if (mesh_.kind == MeshKind::cloud) return flow_in_cloud(potential);
    const Elements elements = mesh_.kind == MeshKind::surface ? mesh_.triangles.elements()
                                                              : volume_elements(sites_, mesh_);
    Vector loads = Vector::Zero(potential.size());
    for (Index number = 0; number < elements.count(); ++number) {
      const std::int32_t* corners = &elements.corners[number * elements.width];
      const Element element = elements.at(number);
      std::array<double, 4> own{};
      double energy = 0;
      for (int edge = 0; edge < elements.edges(); ++edge) {
        const auto [i, j] = element_edges[edge];
        const double rise = potential[corners[i]] - potential[corners[j]];
        own[i] += element.weights[edge] * rise;
        own[j] -= element.weights[edge] * rise;
        energy += element.weights[edge] * rise * rise;
      }
      if (!(energy > 0)) continue;
      const double factor = std::sqrt(element.size / energy);
      for (int i = 0; i < elements.width; ++i) loads[corners[i]] += factor * own[i];
    }
    for (const Compound& compound : mesh_.compounds) {
      const Vector rises = potential(compound.sites).array() - potential[compound.sites[0]];
      const Vector own =
          compound.size * compound.gradient.transpose() * (compound.gradient * rises).normalized();
      for (Index i = 0; const std::int32_t site : compound.sites) loads[site] += own[i++];
    }
    checkpoint();
    return loads;
  }

  // The mean square of the edges, at a typical place of the shape.
  [[nodiscard]] double squared_edge() const {
    const MeshPencil& pencil = mesh_.pencil;
    Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(pencil.size());
    Eigen::ArrayXd counts = Eigen::ArrayXd::Constant(pencil.size(), 1e-9);
    const Triangulation& triangles = mesh_.triangles;
    for (std::int32_t side = 0; side < triangles.sides(); ++side) {
      sums[triangles.corners[side]] += triangles.lengths[side] * triangles.lengths[side];
      ++counts[triangles.corners[side]];
    }
    for (Index site = 0; site < sites_.cols(); ++site) {
      for (SparseMatrix::InnerIterator entry(pencil.stiffness, site); entry; ++entry) {
        sums[site] += (sites_.col(entry.col()) - sites_.col(site)).squaredNorm();
        counts[site] += entry.col() != site ? 1 : 0;
      }
    }
    return pencil.masses.dot((sums / counts).matrix()) / pencil.masses.sum();
  }

  // Steps go across the triangles of a surface, and else along the edges at each site.
  [[nodiscard]] Index steps() const { return sites_.cols() + mesh_.triangles.sides() / 3; }

  // Lowers `to` wherever a step from the distances `from` is shorter. The two may be the same.
  void relax(const Indices& order, const Vector& from, Vector& to) const {
    for (const std::int32_t step : order) {
      if (mesh_.kind == MeshKind::surface) {
        for (int i = 0; i < 3; ++i) cross_triangle(3 * step + i, from, to);
        continue;
      }
      for (SparseMatrix::InnerIterator entry(mesh_.pencil.stiffness, step); entry; ++entry) {
        if (!(from[entry.col()] < to[step])) continue;
        to[step] = std::min(
            to[step], from[entry.col()] + (sites_.col(entry.col()) - sites_.col(step)).norm());
      }
    }
    checkpoint();
  }

  // By Dijkstra's method. A site that no path reaches gets 0.
  [[nodiscard]] Vector along_edges(const Vector& is_source) const {
    const SparseMatrix& stiffness = mesh_.pencil.stiffness;
    const auto position = [&](Index site) { return mesh_.vertices.row(mesh_.first_vertex[site]); };
    Vector distances = Vector::Constant(is_source.size(), HUGE_VAL);
    using Reached = std::pair<double, Index>;
    std::priority_queue<Reached, std::vector<Reached>, std::greater<>> front;
    for (Index site = 0; site < is_source.size(); ++site) {
      if (is_source[site] > 0) front.emplace(distances[site] = 0, site);
    }
    for (; !front.empty(); checkpoint()) {
      const auto [distance, site] = front.top();
      front.pop();
      for (SparseMatrix::InnerIterator entry(stiffness, site); entry && distance == distances[site];
           ++entry) {
        const double further = distance + (position(entry.col()) - position(site)).norm();
        if (further < distances[entry.col()])
          front.emplace(distances[entry.col()] = further, entry.col());
      }
    }
    return distances.array().isInf().select(0, distances);
  }

  // No path is shorter than these.
  [[nodiscard]] Vector straight_lines(const Vector& is_source) const {
    Indices sources;
    for (Index site = 0; site < is_source.size(); ++site) {
      if (is_source[site] > 0) sources.push_back(mesh_.first_vertex[site]);
    }
    if (sources.empty()) return Vector::Zero(is_source.size());
    const Matrix all = mesh_.vertices(mesh_.first_vertex, Eigen::all);
    return nearest_neighbors(Matrix(mesh_.vertices(sources, Eigen::all)), all, {.neighbors = 1})
        .distances;
  }

  // The order in which a front with these distances takes the steps.
  [[nodiscard]] Indices order_of(const Vector& distances) const {
    std::vector<std::pair<float, std::int32_t>> keys(steps());
    const double unit = 1 / std::sqrt(squared_edge());
    for (std::int32_t step = 0; step < steps(); ++step) {
      double key = 0;
      if (mesh_.kind == MeshKind::surface) {
        for (int i = 0; i < 3; ++i) key += distances[mesh_.triangles.corners[3 * step + i]];
      } else {
        key = distances[step];
      }
      keys[step] = {static_cast<float>(unit * key), step};
    }
    std::ranges::sort(keys);
    Indices order;
    for (const auto& [key, step] : keys) order.push_back(step);
    return order;
  }

 private:
  // From any place on a side, along which the distance is linear, to the corner across from it
  // (Bornemann and Rasch, 2006).
  void cross_triangle(std::int32_t side, const Vector& from, Vector& to) const {
    const Triangulation& triangles = mesh_.triangles;
    const double first = from[triangles.corners[side]];
    const double second = from[triangles.corners[next_side(side)]];
    double& apex = to[triangles.corners[previous_side(side)]];
    if (!(std::min(first, second) < apex)) return;
    const double length = triangles.lengths[side];
    const double from_first = triangles.lengths[previous_side(side)];
    const double from_second = triangles.lengths[next_side(side)];
    apex = std::min({apex, first + from_first, second + from_second});
    const double slope = (second - first) / length;
    if (!(std::abs(slope) < 1)) return;
    const double foot =
        (length + (from_first - from_second) * (from_first + from_second) / length) / 2;
    const double height = std::sqrt(std::max((from_first - foot) * (from_first + foot), 0.0));
    const double cosine = std::sqrt(1 - slope * slope);
    const double start = foot * cosine - height * slope;  // the best place, times the cosine
    if (start > 0 && start < length * cosine)
      apex = std::min(apex, first + slope * foot + cosine * height);
  }

  // A point's gradient is the best fit to its edges, within its tangent plane.
  [[nodiscard]] Vector flow_in_cloud(const Vector& potential) const {
    const SparseMatrix& stiffness = mesh_.pencil.stiffness;
    Eigen::Matrix3Xd directions(3, sites_.cols());
    for (Index site = 0; site < sites_.cols(); ++site) {
      const Eigen::Vector3d normal = mesh_.normals.col(site);
      Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
      Eigen::Vector3d sum = Eigen::Vector3d::Zero();
      for (SparseMatrix::InnerIterator entry(stiffness, site); entry; ++entry) {
        Eigen::Vector3d edge = sites_.col(entry.col()) - sites_.col(site);
        edge -= normal.dot(edge) * normal;
        moments -= entry.value() * edge * edge.transpose();
        sum -= entry.value() * (potential[entry.col()] - potential[site]) * edge;
      }
      constexpr double least_moment = 1e-6;  // across a single edge
      moments = moments / moments.trace() + normal * normal.transpose();
      moments.diagonal().array() += least_moment;
      const Eigen::Vector3d direction = (moments.inverse() * sum).normalized();
      directions.col(site) = direction.allFinite() ? direction : Eigen::Vector3d::Zero();
    }
    Vector loads = Vector::Zero(sites_.cols());
    for (Index site = 0; site < sites_.cols(); ++site) {
      for (SparseMatrix::InnerIterator entry(stiffness, site); entry; ++entry) {
        const Eigen::Vector3d edge = sites_.col(entry.col()) - sites_.col(site);
        loads[site] +=
            entry.value() * edge.dot(directions.col(site) + directions.col(entry.col())) / 2;
      }
    }
    return loads;
  }

  const MeshCore& mesh_;
  Eigen::Matrix3Xd sites_;
};

Vector solved(const ShiftedInverse& inverse, const Vector& loads) {
  Vector x(loads.size());
  inverse.multiply(loads, x);
  return -x;
}

// The matrix has a typical diagonal entry of 1. Flat elements may leave it singular to rounding.
void factor_at(ShiftedInverse& inverse) {
  for (double shift = 0; !inverse.factor(-shift); shift = std::max(100 * shift, 1e-12)) {
    if (!std::isfinite(shift))
      throw std::runtime_error("the mesh's matrices have no Cholesky factor");
  }
}

}  // namespace

struct GeodesicSolver::State {
  explicit State(Mesh given)
      : mesh(std::move(given)), pencil(mesh.core().pencil), geometry(mesh.core()) {
    const Stage stage("setting up");
    // Tying one site of each part to 0 makes K definite, and changes no difference.
    Vector firsts = Vector::Zero(pencil.size());
    std::vector<char> seen(pencil.free_parts.count);
    for (Index site = 0; const std::int32_t part : pencil.free_parts.labels) {
      firsts[site++] = std::exchange(seen[part], 1) == 0 ? 1 : 0;
    }
    const Vector diagonal = pencil.stiffness.diagonal();
    const double unit =
        diagonal.maxCoeff() > 0 ? median(diagonal.cwiseMax(diagonal.mean() / 1e6)) : 1;
    SparseMatrix matrix = pencil.stiffness / unit;
    matrix.diagonal() += firsts;
    scale = unit;
    poisson.emplace(matrix, nullptr);
    poisson->dissect_if_faster();
    factor_at(*poisson);

    double time = geometry.squared_edge();
    for (double least = 0; least < least_heat; time *= 4) {
      matrix.diagonal() = (diagonal + pencil.masses / time) / unit;
      heat.emplace(matrix, *poisson);
      factor_at(*heat);
      least = solved(*heat, source_heat * firsts).cwiseAbs().minCoeff();
    }
  }

  const Mesh mesh;
  const MeshPencil& pencil;
  const Geometry geometry;
  double scale = 1;  // K over the matrix of `poisson`
  std::optional<ShiftedInverse> poisson, heat;
};

GeodesicSolver::GeodesicSolver(const Mesh& mesh) : state_(std::make_shared<const State>(mesh)) {}

Vector GeodesicSolver::distances(const Labels& sources) const {
  const MeshPencil& pencil = state_->pencil;
  const Index n = state_->mesh.n();
  if (sources.size() == 0) refuse("sources is empty; it must name at least one vertex");
  Vector is_source = Vector::Zero(pencil.size());
  for (const Index vertex : sources) {
    if (vertex < 0 || vertex >= n) {
      refuse("sources names vertex {}; it must be between 0 and {}", vertex, n - 1);
    }
    if (const std::int32_t site = pencil.row_of_vertex[vertex]; site >= 0) is_source[site] = 1;
  }
  Vector heat = solved(*state_->heat, source_heat * is_source);
  if (is_source.sum() > 1) {  // a second pass makes all sources about equally hot
    const Eigen::ArrayXd own = (is_source.array() > 0).select(heat.cwiseAbs(), HUGE_VAL);
    heat = solved(*state_->heat, source_heat * (own.minCoeff() / own).matrix());
  }
  const Geometry& geometry = state_->geometry;
  const bool swings = heat.minCoeff() < 0;
  Vector found = swings ? geometry.along_edges(is_source)
                        : -heat.array().max(std::numeric_limits<double>::min()).log();
  for (int round = swings ? straightening_rounds : 1; round > 0; --round) {
    found = solved(*state_->poisson, geometry.unit_flow(found) / state_->scale);
  }

  // The tip of a cone is where linear elements err most. So each part's constant is fitted to the
  // ring around its sources, whose distances are known.
  const Vector start = (is_source.array() > 0).select(0, Vector::Constant(pencil.size(), HUGE_VAL));
  Vector ring = start;
  geometry.relax(all_rows(geometry.steps()), start, ring);
  const Indices& parts = pencil.free_parts.labels;
  Matrix sums = Matrix::Zero(pencil.free_parts.count, 2);
  for (Index site = 0; site < pencil.size(); ++site) {
    if (ring[site] > 0 && ring[site] < HUGE_VAL)
      sums.row(parts[site]) += Eigen::RowVector2d(found[site] - ring[site], 1);
  }
  const Vector straight = geometry.straight_lines(is_source);
  for (Index site = 0; site < pencil.size(); ++site) {
    const auto part = sums.row(parts[site]);
    const bool is_known = ring[site] < HUGE_VAL || part[1] == 0;
    found[site] = is_known ? ring[site] : std::max(found[site] - part[0] / part[1], straight[site]);
  }
  const Indices order = geometry.order_of(found);
  for (int sweep = 0; sweep < 2; ++sweep) geometry.relax(order, found, found);

  Vector result = Vector::NullaryExpr(n, [&](Index vertex) {
    const std::int32_t site = pencil.row_of_vertex[vertex];
    return site < 0 ? HUGE_VAL : found[site];
  });
  for (const Index vertex : sources) result[vertex] = 0;
  return result;
}

Vector geodesics(const Mesh& mesh, const Labels& sources) {
  return GeodesicSolver(mesh).distances(sources);
}

}  // namespace fiedler
