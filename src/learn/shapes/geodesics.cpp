// The heat method: heat u spreads from the sources for a short time, X = -grad u / |grad u| points
// away from them, and the distance is the function whose gradient is nearest to X.
//
// u falls by a large factor across each element, while its logarithm is nearly linear (Varadhan,
// 1967). So X is taken from log u.
#include "fiedler/geodesics.hpp"

#include <Eigen/LU>
#include <cmath>
#define TIME atof(getenv("GT")?:"1.15")
#define ROUNDS atoi(getenv("GR")?:"1")

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"
#include "mesh/tetrahedra.hpp"
#include "spectrum/sparse/cholesky.hpp"

namespace fiedler {
namespace {

// The heat starts this high, so that it has all the range of doubles to fall through.
constexpr double source_heat = 1e280;

// From one vertex it must stay above this. From any other it then falls at most twice as far.
constexpr double least_heat = 1;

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
      const Vector own = compound.size * compound.gradient.transpose() * (compound.gradient * rises).normalized();
      for (Index i = 0; const std::int32_t site : compound.sites) loads[site] += own[i++];
    }
    checkpoint();
    return loads;
  }

 private:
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
        loads[site] += entry.value() * edge.dot(directions.col(site) + directions.col(entry.col())) / 2;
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

void factor_at(ShiftedInverse& inverse) {
  if (!inverse.factor(0)) throw std::runtime_error("the mesh's matrices have no Cholesky factor");
}

}  // namespace

struct GeodesicSolver::State {
  explicit State(Mesh given) : mesh(std::move(given)), pencil(mesh.core().pencil), geometry(mesh.core()) {
    const Stage stage("setting up");
    // Tying one site of each part to 0 makes K definite, and changes no difference.
    Vector firsts = Vector::Zero(pencil.size());
    std::vector<char> seen(pencil.free_parts.count);
    for (Index site = 0; const std::int32_t part : pencil.free_parts.labels) {
      firsts[site++] = std::exchange(seen[part], 1) == 0 ? 1 : 0;
    }
    const Vector diagonal = pencil.stiffness.diagonal();
    const double unit = diagonal.maxCoeff() > 0 ? median(diagonal.cwiseMax(diagonal.mean() / 1e6)) : 1;
    SparseMatrix matrix = pencil.stiffness / unit;
    matrix.diagonal() += firsts;
    scale = unit;
    poisson.emplace(matrix, nullptr);
    poisson->dissect_if_faster();
    factor_at(*poisson);

    // The time is about the square of an edge, at a typical place of the shape.
    const Eigen::ArrayXd masses = pencil.masses;
    const double exponent = 2.0 / mesh.core().dimension();
    double time = TIME * (masses * masses.pow(exponent)).sum() / masses.sum();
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
  const Vector heat = solved(*state_->heat, source_heat * is_source);
  Vector found = -heat.array().abs().max(std::numeric_limits<double>::min()).log();
  for (int round = 0; round < ROUNDS; ++round) {
    found = solved(*state_->poisson, state_->geometry.unit_flow(found) / state_->scale);
  }

  // On each part, the sources' mean is the zero.
  const Indices& parts = pencil.free_parts.labels;
  Matrix sums = Matrix::Zero(pencil.free_parts.count, 2);
  for (Index site = 0; site < pencil.size(); ++site) {
    sums.row(parts[site]) += is_source[site] * Eigen::RowVector2d(found[site], 1);
  }
  Vector result = Vector::Constant(n, HUGE_VAL);
  for (Index vertex = 0; vertex < n; ++vertex) {
    const std::int32_t site = pencil.row_of_vertex[vertex];
    if (site < 0 || sums(parts[site], 1) == 0) continue;
    const double zero = sums(parts[site], 0) / sums(parts[site], 1);
    result[vertex] = is_source[site] > 0 ? 0 : std::max(found[site] - zero, 0.0);
  }
  for (const Index vertex : sources) result[vertex] = 0;
  return result;
}

Vector geodesics(const Mesh& mesh, const Labels& sources) {
  return GeodesicSolver(mesh).distances(sources);
}

}  // namespace fiedler
