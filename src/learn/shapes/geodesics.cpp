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

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"
#include "core/sampling.hpp"
#include "learn/shapes/shape_geometry.hpp"
#include "spectrum/sparse/cholesky.hpp"

namespace fiedler {
namespace {

// The heat starts this high, so that it has all the range of doubles to fall through.
constexpr double source_heat = 1e280;

// From one vertex it must stay above this. From any other it then falls at most twice as far.
constexpr double least_heat = 1;

// Each is four times the last, and halves the logarithm of the fall.
constexpr int most_heat_times = 24;

// More of them changed the error on a bent bar of random tetrahedra by a tenth.
constexpr int straightening_rounds = 4;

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
    for (int round = 0; round < most_heat_times && !heat_arrives; ++round, time *= 4) {
      matrix.diagonal() = (diagonal + pencil.masses / time) / unit;
      heat.emplace(matrix, *poisson);
      factor_at(*heat);
      heat_arrives = solved(*heat, source_heat * firsts).cwiseAbs().minCoeff() >= least_heat;
    }
  }

  const Mesh mesh;
  const MeshPencil& pencil;
  const ShapeGeometry geometry;
  double scale = 1;  // K over the matrix of `poisson`
  bool heat_arrives = false;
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
  const ShapeGeometry& geometry = state_->geometry;
  const bool by_paths = !state_->heat_arrives || heat.minCoeff() < 0;
  Vector found = by_paths ? geometry.along_edges(is_source)
                          : -heat.array().max(std::numeric_limits<double>::min()).log();
  for (int round = by_paths ? straightening_rounds : 1; round > 0; --round) {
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
