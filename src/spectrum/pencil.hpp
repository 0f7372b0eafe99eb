// A symmetric eigenproblem A x = lambda M x as the methods of `eigs` see it, and how their results
// are judged.
#pragma once

#include <functional>
#include <string>
#include <utility>

#include "core/interval.hpp"
#include "core/panel.hpp"
#include "fiedler/eigs.hpp"
#include "krylov/lanczos.hpp"

namespace fiedler {

struct Pencil {
  const Operator& matrix;
  const Operator* mass;  ///< null for the identity, and else with a unit diagonal
  Interval bounds;       ///< on the eigenvalues of A alone
  const Matrix& known;   ///< orthonormal null vectors, which are not sought; none with a mass
  Index count;           ///< of the pairs sought
  const EigsOptions& options;
  double floor = rounding_level * bounds.magnitude();  ///< a residual that is always small enough

  /// The residual that is allowed if the wanted eigenvalues run from `first` to `last`.
  [[nodiscard]] double allowed(double first, double last) const;

  /// For blocks of this many vectors, after `spent` products.
  [[nodiscard]] LanczosOptions lanczos_options(Index block, Index spent = 0) const;
};

/// What a method found.
struct Found {
  RitzPairs pairs;
  EigsMethod method = EigsMethod::automatic;
  std::string detail{};
  std::string warning{};
  bool gives_way = false;  ///< there are no pairs, and `detail` says why

  static Found given_way(EigsMethod method, std::string reason, Index products = 0) {
    return {{{}, {}, false, products}, method, std::move(reason), {}, true};
  }
};

/// Replaces the values by Rayleigh quotients, sets the residuals, and sorts the pairs. Returns the
/// largest ratio of a residual to what is allowed.
double measure(const Pencil& pencil, RitzPairs& pairs);

/// Measures pairs that are believed to have converged. While rounding has left them short of the
/// tolerance, it runs subspace iteration with `damp`, which shrinks the unwanted eigenvectors.
void settle(const Pencil& pencil, const std::function<void(Block)>& damp, RitzPairs& pairs);

/// Whether LAPACK is the fastest way to k pairs.
bool suits_dense(Index size, Index k);

[[noreturn]] void refuse_indefinite_mass();

/// An estimate of the time for Lanczos to build a basis of this size and turn it into `count`
/// vectors, products aside.
double basis_ns(Index rows, Index size, Index count, Index block = Panel::widest);

}  // namespace fiedler
