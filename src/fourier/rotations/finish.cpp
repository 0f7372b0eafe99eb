#include "fourier/rotations/finish.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/sparse_product.hpp"
#include "fourier/apply.hpp"
#include "fourier/rotations/turn.hpp"

namespace fiedler::rotations {
namespace {

// Up to this many rows times factors, every column of U is formed.
constexpr double most_exact_work = 1e10;

// Beyond it the error is measured on random signals, until its standard error is this share of it.
constexpr double sampled_precision = 5e-4;
constexpr Index least_probes = 32;
constexpr Index most_probes = 1024;

void turn_entries(const Factor& factor, const Block2& g, Vector& x) {
  const double first = x[factor.first];
  x[factor.first] = g.a11 * first + g.a12 * x[factor.second];
  x[factor.second] = g.a21 * first + g.a22 * x[factor.second];
}

// On each component, the column u of U that lies nearest to the null vector z goes to -z. The
// normal u + z barely moves the other columns, and never cancels. Returns those columns.
Indices add_mirrors(const FourierProblem& problem, Factorization& built) {
  const Indices& labels = problem.components.labels;
  Vector overlaps = problem.null_entries;
  for (const Factor& factor : built.factors)
    turn_entries(factor, block_of(factor).transposed(), overlaps);
  Indices nearest(problem.components.count, -1);
  for (std::int32_t j = 0; j < overlaps.size(); ++j) {
    std::int32_t& best = nearest[labels[j]];
    if (best < 0 || std::abs(overlaps[j]) > std::abs(overlaps[best])) best = j;
  }
  Vector normals = Vector::Zero(overlaps.size());
  for (const std::int32_t j : nearest) normals[j] = std::copysign(1.0, overlaps[j]);
  for (auto factor = built.factors.rbegin(); factor != built.factors.rend(); ++factor) {
    turn_entries(*factor, block_of(*factor), normals);
  }
  normals += problem.null_entries;
  Vector squares = Vector::Zero(problem.components.count);
  for (Index i = 0; i < normals.size(); ++i) squares[labels[i]] += normals[i] * normals[i];
  for (Index i = 0; i < normals.size(); ++i) normals[i] /= std::sqrt(squares[labels[i]]);
  built.mirrors = {problem.components, std::move(normals)};
  return nearest;
}

// Applies U, with its columns unsorted, and A to panels.
class Judge {
 public:
  Judge(const FourierProblem& problem, const Factorization& built)
      : n_(problem.matrix.rows()),
        product_(problem.matrix),
        transform_({built.factors, built.mirrors, Vector::Zero(n_)}) {}

  using Rows = Eigen::Map<Eigen::Array<double, Panel::widest, Eigen::Dynamic>>;
  [[nodiscard]] Rows rows(Panel& panel) const { return {panel.data(), Panel::widest, n_}; }

  void multiply(const Panel& x, Panel& y) const { product_.update(x, {}, y); }

  void expand(const Panel& c, Panel& x) const {
    apply_transform<double>(transform_, Direction::inverse,
                            {c.data(), n_, Panel::widest, Panel::widest, 1},
                            {x.data(), n_, Panel::widest, Panel::widest, 1});
  }

 private:
  Index n_;
  SparseProduct product_;
  FourierTransform transform_;
};

// The sum of |A u - s u|^2 over the columns, which has no cancellation. A value s that is free
// becomes u' A u, the best there is (Lemma 1).
double exact_energy(const Judge& judge, const std::vector<bool>& fixed, Vector& spectrum) {
  const Index n = spectrum.size();
  Vector squares(n);
  for_each_share(n, 20 * static_cast<double>(n), [&](Range range) {
    Panel units(n, Panel::widest);
    Panel columns(n, Panel::widest);
    Panel images(n, Panel::widest);
    units.flat().setZero();
    for (Index first = range.begin; first < range.end; first += Panel::widest) {
      const Index count = std::min(Panel::widest, range.end - first);
      for (Index v = 0; v < count; ++v) judge.rows(units)(v, first + v) = 1;
      judge.expand(units, columns);
      for (Index v = 0; v < count; ++v) judge.rows(units)(v, first + v) = 0;
      judge.multiply(columns, images);
      Eigen::Array<double, Panel::widest, 1> values =
          Eigen::Array<double, Panel::widest, 1>::Zero();
      auto sums = values;
      for (Index i = 0; i < n; ++i)
        values += judge.rows(columns).col(i) * judge.rows(images).col(i);
      for (Index v = 0; v < count; ++v) {
        if (fixed[first + v]) values[v] = spectrum[first + v];
      }
      for (Index i = 0; i < n; ++i) {
        sums += (judge.rows(images).col(i) - values * judge.rows(columns).col(i)).square();
      }
      spectrum.segment(first, count) = values.head(count);
      squares.segment(first, count) = sums.head(count);
    }
  });
  return squares.sum();
}

// |(A U - U S) c|^2 has the energy as its mean over random signs c (Hutchinson, 1989).
double sampled_energy(const Judge& judge, const Vector& spectrum, std::uint64_t seed,
                      std::string& detail) {
  const Index n = spectrum.size();
  Panel signs(n, Panel::widest);
  Panel signals(n, Panel::widest);
  Panel images(n, Panel::widest);
  Random random(seed);
  Eigen::ArrayXd samples;
  double spread = INFINITY;
  while (samples.size() < least_probes ||
         (samples.size() < most_probes && spread > sampled_precision)) {
    for (double& sign : signs.flat()) sign = (random.bits() & 1U) != 0 ? 1 : -1;
    judge.expand(signs, signals);
    judge.multiply(signals, images);
    judge.rows(signs).rowwise() *= spectrum.transpose().array();
    judge.expand(signs, signals);
    samples.conservativeResize(samples.size() + Panel::widest);
    samples.tail<Panel::widest>() =
        (judge.rows(images) - judge.rows(signals)).square().rowwise().sum();
    const double variance =
        (samples - samples.mean()).square().mean() / static_cast<double>(samples.size() - 1);
    spread = variance > 0 ? std::sqrt(variance) / samples.mean() : 0;
  }
  detail += fmt::format("; the error is measured on {} random signals, to {:.2g}%", samples.size(),
                        100 * spread);
  return samples.mean();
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
  const Judge judge(problem, built);
  const Index work = std::ssize(built.factors) + problem.matrix.nonZeros() / 2 + 4 * n;
  const double energy =
      static_cast<double>(n) * static_cast<double>(work) <= most_exact_work
          ? exact_energy(judge, fixed, built.spectrum)
          : sampled_energy(judge, built.spectrum, problem.options.seed, built.detail);
  built.error =
      problem.matrix.nonZeros() == 0 ? 0 : energy / problem.matrix.coeffs().square().sum();
}

}  // namespace fiedler::rotations
