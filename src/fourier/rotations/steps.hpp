// The steps of Algorithm 1 of Rusu and Rosasco (2021). U = F_1 ... F_g is the list of factors, and
// a working matrix holds U' A U.
#pragma once

#include <vector>

#include "fourier/rotations/working_matrix.hpp"

namespace fiedler::rotations {

struct Growth {
  GftScore score;
  Index count;     ///< the factors to end with
  double energy;   ///< it also ends once the entries beside the diagonal have only this much
  Vector targets;  ///< the spectrum, for the paper's score
  bool refresh;    ///< whether a turned row's target becomes its diagonal entry
};

/// Appends the rotation of the best pair, again and again. It ends early if no entry is left.
/// Returns about how much energy each of the last ones removed.
double grow(WorkingMatrix& working, Growth growth, std::vector<Factor>& factors);

/// One sweep in which each factor becomes the best on its rows, for the fixed spectrum. `working`
/// starts as A, and ends as U' A U. A factor that saves less energy than `price` is removed.
void polish(WorkingMatrix& working, const Vector& spectrum, Storage storage, double price,
            std::vector<Factor>& factors);

/// The same with the best rows within a component, on dense matrices. It costs n^2 for each factor.
void reselect(const SparseMatrix& matrix, const Partition& components, const Vector& spectrum,
              std::vector<Factor>& factors);

}  // namespace fiedler::rotations
