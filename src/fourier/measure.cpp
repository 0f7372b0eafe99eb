#include "fourier/measure.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/sparse_product.hpp"
#include "fourier/apply.hpp"
#include "fourier/local.hpp"

namespace fiedler {
namespace {

using Row = LocalColumns::Row;

// Entries of T below this times the root of the error are left out. The error then keeps six
// digits or more.
constexpr double negligible_share = 1e-4;
constexpr double least_threshold = 1e-17;

// Sampling goes on until the standard error is this share of the result.
constexpr double sampled_precision = 5e-4;
constexpr Index least_probes = 32;
constexpr Index most_probes = 1024;

// With the mirror H = I - 2 v v', the matrix that the rotations face is
// H A H = A - 2 v w' - 2 w v', where w = A v - (v' A v) v. So a column's residual is a sparse
// vector and multiples of v and w.
class Mirrored {
 public:
  Mirrored(const SparseMatrix& matrix, const Mirrors& mirrors)
      : v_(mirrors.normals.size() > 0 ? mirrors.normals : Vector::Zero(matrix.rows())),
        w_(matrix * v_),
        w_squares_(Vector::Zero(matrix.rows())) {
    const Indices& labels = mirrors.sets.labels;
    const auto sums = [&](const Vector& terms) -> Vector {
      Vector totals = Vector::Zero(mirrors.sets.count);
      for (Index i = 0; i < terms.size(); ++i) totals[labels[i]] += terms[i];
      return totals(labels);
    };
    if (labels.empty()) return;
    w_ -= sums(v_.cwiseProduct(w_)).cwiseProduct(v_);
    w_squares_ = sums(w_.cwiseAbs2());
  }

  // From the columns u and their images A u, which are spent.
  Row squares(std::span<const std::int32_t> columns, const LocalColumns& u, LocalColumns& images,
              const std::vector<bool>& fixed, Vector& spectrum) const {
    Row values = Row::Zero();
    Row vu = Row::Zero();
    Row wu = Row::Zero();
    for (const std::int32_t i : u.rows()) {
      values += u[i] * images[i];
      vu += v_[i] * u[i];
      wu += w_[i] * u[i];
    }
    values -= 4 * vu * wu;
    Row sums = 4 * wu.square();
    for (Index k = 0; const std::int32_t j : columns) {
      sums[k] += 4 * vu[k] * vu[k] * w_squares_[j];
      spectrum[j] = values[k] = fixed[j] ? spectrum[j] : values[k];
      ++k;
    }
    for (const std::int32_t i : u.rows()) images.reach(i) -= values * u[i];
    for (const std::int32_t i : images.rows()) {
      sums += images[i] * (images[i] - 4 * (v_[i] * wu + w_[i] * vu));
    }
    return sums.max(0);
  }

 private:
  Vector v_, w_;
  Vector w_squares_;  // |w|^2 on each row's component
};

// |(A - T S T^-1) z|^2 has the energy as its mean over random signs z (Hutchinson, 1989).
double sampled_energy(const SparseMatrix& matrix, Factorization& built) {
  const FourierTransform transform(built);
  Matrix signs(matrix.rows(), line);
  Random random(0);
  Eigen::ArrayXd samples;
  double spread = INFINITY;
  while (samples.size() < least_probes ||
         (samples.size() < most_probes && spread > sampled_precision)) {
    for (double& sign : signs.reshaped()) sign = (random.bits() & 1U) != 0 ? 1 : -1;
    const Matrix scaled = transform.spectrum().asDiagonal() * transform.forward(signs);
    samples.conservativeResize(samples.size() + line);
    samples.tail<line>() = (matrix * signs - transform.inverse(scaled)).colwise().squaredNorm();
    const double variance =
        (samples - samples.mean()).square().mean() / static_cast<double>(samples.size() - 1);
    spread = variance > 0 ? std::sqrt(variance) / samples.mean() : 0;
  }
  built.warnings.push_back(
      fmt::format("the transform's columns spread too far to sum its error; that is measured on {} "
                  "random signals, to {:.2g}%",
                  samples.size(), 100 * spread));
  return samples.mean();
}

}  // namespace

double whole_energy(const SparseMatrix& matrix, const std::vector<bool>& fixed,
                    Factorization& built) {
  Vector& spectrum = built.spectrum;
  const Index n = spectrum.size();
  const SparseProduct product(matrix);
  const FourierTransform unsorted({built.factors, built.mirrors, Vector::Zero(n)});
  const auto rows = [n](Panel& panel) {
    return Eigen::Array<double, Panel::widest, Eigen::Dynamic>::Map(panel.data(), Panel::widest, n);
  };
  Vector squares(n);
  for_each_share(n, 20 * static_cast<double>(n), [&](Range range) {
    Panel units(n, Panel::widest);
    Panel columns(n, Panel::widest);
    Panel images(n, Panel::widest);
    units.flat().setZero();
    for (Index first = range.begin; first < range.end; first += Panel::widest) {
      const Index count = std::min(Panel::widest, range.end - first);
      for (Index v = 0; v < count; ++v) rows(units)(v, first + v) = 1;
      apply_transform<double>(unsorted, Direction::inverse,
                              {units.data(), n, Panel::widest, Panel::widest, 1},
                              {columns.data(), n, Panel::widest, Panel::widest, 1});
      for (Index v = 0; v < count; ++v) rows(units)(v, first + v) = 0;
      product.update(columns, {}, images);
      Eigen::Array<double, Panel::widest, 1> values =
          Eigen::Array<double, Panel::widest, 1>::Zero();
      auto sums = values;
      for (Index i = 0; i < n; ++i) values += rows(columns).col(i) * rows(images).col(i);
      for (Index v = 0; v < count; ++v) {
        if (fixed[first + v]) values[v] = spectrum[first + v];
      }
      for (Index i = 0; i < n; ++i) {
        sums += (rows(images).col(i) - values * rows(columns).col(i)).square();
      }
      spectrum.segment(first, count) = values.head(count);
      squares.segment(first, count) = sums.head(count);
    }
  });
  return squares.sum();
}

double local_energy(const SparseMatrix& matrix, const std::vector<bool>& fixed,
                    Factorization& built, double most_steps) {
  const FactorLinks links(built.factors, matrix.rows());
  const double threshold =
      std::max(negligible_share * std::sqrt(built.error) / built.condition, least_threshold);
  Vector squares(matrix.rows());
  const auto keep = [&](std::span<const std::int32_t> columns, const Row& sums) {
    for (Index k = 0; const std::int32_t j : columns) squares[j] = sums[k++];
  };
  ColumnGroups::Visit visit;
  if (built.method == GftMethod::shears) {
    visit = [&, mirror = SparseMatrix(matrix.transpose())](auto columns, auto& x, auto& /*spare*/) {
      x.start(columns);
      x.apply(links, Way::inverse, threshold);
      for (const std::int32_t i : x.rows()) x.reach(i) *= built.spectrum[i];
      x.apply(links, Way::plain, threshold);
      for (Index k = 0; const std::int32_t j : columns) {
        for (SparseMatrix::InnerIterator entry(mirror, j); entry; ++entry) {
          x.reach(entry.index())[k] -= entry.value();
        }
        ++k;
      }
      Row sums = Row::Zero();
      for (const std::int32_t i : x.rows()) sums += x[i].square();
      keep(columns, sums);
    };
  } else {
    visit = [&, mirrored = Mirrored(matrix, built.mirrors)](auto columns, auto& u, auto& images) {
      u.start(columns);
      u.apply(links, Way::plain, threshold);
      images.take_transposed_product(matrix, u);
      keep(columns, mirrored.squares(columns, u, images, fixed, built.spectrum));
    };
  }
  const ColumnGroups groups(matrix);
  const auto size = static_cast<double>(std::ssize(built.factors) + matrix.nonZeros());
  if (groups.forecast(visit) > most_steps * size) return sampled_energy(matrix, built);
  groups.for_each(visit);
  return squares.sum();
}

}  // namespace fiedler
