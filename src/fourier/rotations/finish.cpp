#include "fourier/rotations/finish.hpp"

#include <cmath>

#include "core/progress.hpp"
#include "fourier/measure.hpp"

namespace fiedler::rotations {
namespace {

// Up to this many rows times factors, whole columns of U are the faster way to its error.
constexpr double most_whole_work = 5e9;

// On each component, the column u of U that lies nearest to the null vector z goes to -z. The
// normal u + z barely moves the other columns, and never cancels. Returns those columns.
Indices add_mirrors(const FourierProblem& problem, Factorization& built) {
  const Indices& labels = problem.components.labels;
  Vector overlaps = problem.null_entries;
  for (const Factor& factor : built.factors)
    turn_entries(factor, block_of(factor).transposed(), overlaps.data());
  Indices nearest(problem.components.count, -1);
  for (std::int32_t j = 0; j < overlaps.size(); ++j) {
    std::int32_t& best = nearest[labels[j]];
    if (best < 0 || std::abs(overlaps[j]) > std::abs(overlaps[best])) best = j;
  }
  Vector normals = Vector::Zero(overlaps.size());
  for (const std::int32_t j : nearest) normals[j] = std::copysign(1.0, overlaps[j]);
  for (auto factor = built.factors.rbegin(); factor != built.factors.rend(); ++factor) {
    turn_entries(*factor, block_of(*factor), normals.data());
  }
  normals += problem.null_entries;
  Vector squares = Vector::Zero(problem.components.count);
  for (Index i = 0; i < normals.size(); ++i) squares[labels[i]] += normals[i] * normals[i];
  for (Index i = 0; i < normals.size(); ++i) normals[i] /= std::sqrt(squares[labels[i]]);
  built.mirrors = {problem.components, std::move(normals)};
  return nearest;
}

}  // namespace

void finish(const FourierProblem& problem, Factorization& built) {
  const Stage stage("measuring the error");
  const Index n = problem.matrix.rows();
  std::vector<bool> fixed(n, problem.options.keep_spectrum);
  if (problem.null_entries.size() > 0) {
    for (const std::int32_t column : add_mirrors(problem, built)) {
      if (!fixed[column]) built.spectrum[column] = 0;
      fixed[column] = true;
    }
  }
  const Index work = std::ssize(built.factors) + problem.matrix.nonZeros() / 2 + 4 * n;
  const double energy = static_cast<double>(n) * static_cast<double>(work) <= most_whole_work
                            ? whole_energy(problem.matrix, fixed, built)
                            : local_energy(problem.matrix, fixed, built);
  built.error =
      problem.matrix.nonZeros() == 0 ? 0 : energy / problem.matrix.coeffs().square().sum();
}

}  // namespace fiedler::rotations
