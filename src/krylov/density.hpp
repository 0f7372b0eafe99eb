// Where the lowest eigenvalues of a symmetric operator lie, for a fraction of the cost of finding
// them.
//
// Lanczos on a panel of random signs, taken as one long vector, gives a Gauss quadrature rule for
// the density of the eigenvalues (Lin, Saad and Yang, 2016). The weights of the nodes below x add
// up to about the number of eigenvalues below x.
#pragma once

#include <vector>

#include "core/interval.hpp"
#include "core/panel.hpp"

namespace fiedler {

struct SpectrumSketch {
  double lowest = 0;   ///< a little below the first eigenvalue
  double last = 0;     ///< about the last one wanted
  double cutoff = 0;   ///< safely above that
  double highest = 0;  ///< a little above all

  /// If not, `last` and `cutoff` may be far too high, and `lowest` far too low.
  bool resolved = false;
};

class DensitySurvey {
 public:
  /// It looks for `count` eigenvalues beside those of the orthonormal eigenvectors in `known`.
  /// Fewer vectors are cheaper, and put the cut-off higher.
  DensitySurvey(const Operator& op, const Matrix& known, Index count, std::uint64_t seed,
                Index most_vectors = Panel::widest);

  /// On one random vector, which is enough for `ends`.
  explicit DensitySurvey(const Operator& op);

  /// Goes on until the sketch is resolved, or until there have been `most_steps` products.
  SpectrumSketch refine(Index most_steps);

  /// The ends of the Ritz values after this many products. They lie within the spectrum.
  Interval ends(Index least_steps);

  [[nodiscard]] Index steps() const { return std::ssize(diagonal_); }
  [[nodiscard]] Index products() const { return steps() * current_.width(); }

 private:
  void step();
  [[nodiscard]] SpectrumSketch sketch() const;

  const Operator& op_;
  double count_;
  double dimension_ = 0;  // of the space beside the known vectors

  // The last two Lanczos vectors, and their lengths. Normalizing them would take another pass.
  Panel current_;
  Panel previous_;
  double length_ = 0;
  double previous_length_ = 0;

  std::vector<double> diagonal_;
  std::vector<double> couplings_;
  bool exhausted_ = false;
  SpectrumSketch sketch_;
};

/// The extreme Ritz values, once they change by less than `tol` of themselves, or after
/// `most_steps`.
Interval extreme_values(const Operator& op, double tol, Index most_steps);

}  // namespace fiedler
