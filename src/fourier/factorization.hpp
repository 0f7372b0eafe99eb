// What a build of a Fourier transform is given, and what it returns.
#pragma once

#include <algorithm>
#include <numeric>
#include <string>
#include <vector>

#include "core/disjoint_sets.hpp"
#include "core/interval.hpp"
#include "fiedler/gft.hpp"

namespace fiedler {

/// The identity, but for the rows and columns `first` and `second`. Saved files hold these numbers.
struct Factor {
  enum class Kind : std::int32_t {
    rotation = 0,    ///< [a b; -b a], with a^2 + b^2 = 1
    reflection = 1,  ///< [a b; b -a], likewise
    shear = 2,       ///< [1 a; 0 1]; `first` may lie on either side of `second`
    scaling = 3,     ///< [a], with `second` equal to `first`
  };

  Kind kind;
  std::int32_t first;
  std::int32_t second;
  double a;
  double b = 0;
};

struct Block2 {
  double a11, a12, a21, a22;
  [[nodiscard]] Block2 transposed() const { return {a11, a21, a12, a22}; }
  [[nodiscard]] Block2 inverse() const {
    const double scale = 1 / (a11 * a22 - a12 * a21);
    return {scale * a22, -scale * a12, -scale * a21, scale * a11};
  }
};

/// The factor on its two rows. A scaling's row counts as both.
inline Block2 block_of(const Factor& factor) {
  if (factor.kind == Factor::Kind::rotation) return {factor.a, factor.b, -factor.b, factor.a};
  if (factor.kind == Factor::Kind::reflection) return {factor.a, factor.b, factor.b, -factor.a};
  if (factor.kind == Factor::Kind::shear) return {1, factor.a, 0, 1};
  return {factor.a, 0, 0, factor.a};
}

/// The two entries of x become the block times them.
inline void turn_entries(const Factor& factor, const Block2& g, double* x) {
  const double first = x[factor.first];
  const double second = x[factor.second];
  x[factor.first] = g.a11 * first + g.a12 * second;
  x[factor.second] = g.a21 * first + g.a22 * second;
}

/// Householder's reflections I - 2 v v' on disjoint sets of rows.
struct Mirrors {
  Partition sets;  ///< of all rows; no labels if there are no reflections
  Vector normals;  ///< on each set its v: of length 1, or 0 for no reflection
};

/// The matrix A itself, on which filters through the transform are checked.
struct Factored {
  SparseMatrix matrix;
  Interval bounds;  ///< the diameter of a disc that holds the eigenvalues
  bool real;        ///< whether those are known to be real
};

/// A is about T diag(spectrum) T^-1, with T = H F_1 F_2 ... F_g for the mirrors H.
struct Factorization {
  std::vector<Factor> factors;
  Mirrors mirrors{};
  Vector spectrum{};  ///< one value for each column of T, in no order
  double error = 0;   ///< as FourierTransform::error: measured on this T and spectrum
  double condition = 1;
  GftMethod method = GftMethod::rotations;
  bool converged = true;
  std::vector<std::string> warnings{};
  std::string detail{};
  std::vector<std::string> nodes{};
  std::shared_ptr<const Factored> factored{};  ///< null if it is not at hand
};

/// The options have been checked, and `goal` and `budget` replace theirs.
struct FourierProblem {
  /// Its largest entry is between 1 and 2, or it is zero. For rotations it is exactly symmetric.
  const SparseMatrix& matrix;
  bool symmetric;

  /// If not empty, its entries on each component are a null vector of length 1.
  const Vector& null_entries;
  const Partition& components;

  Index budget;  ///< the most factors. If only an error was asked for, it is far too many.
  double goal;   ///< the error at which to stop; 0 if none was asked for
  const GftOptions& options;  ///< with the spectrum scaled as the matrix is
};

/// Whether only an error was asked for, and no number of factors.
inline bool is_open_ended(const GftOptions& options) {
  return options.error && !options.alpha && !options.factors;
}

/// The places of the values in ascending order; ties keep theirs.
inline Indices ascending_order(const Vector& spectrum) {
  Indices order(spectrum.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::int32_t i) { return spectrum[i]; });
  return order;
}

/// The caller sets `converged`, and warns of a missed goal.
Factorization build_rotations(const FourierProblem& problem);
Factorization build_shears(const FourierProblem& problem);

}  // namespace fiedler
