// Small dense problems, on LAPACK.
#pragma once

#include <limits>
#include <span>
#include <stdexcept>
#include <string_view>

#include "fiedler/types.hpp"

namespace fiedler {

inline constexpr double machine_epsilon = std::numeric_limits<double>::epsilon();

struct DenseSpectrum {
  Vector values;  ///< ascending
  Matrix vectors;
};

/// Refuses more rows than LAPACK can index. Both functions below call it.
void check_dense_spectrum(Index rows);

/// All eigenpairs of a symmetric matrix, of which the lower triangle is read.
DenseSpectrum symmetric_spectrum(Matrix matrix);

/// All eigenpairs of A x = lambda M x, with M-orthonormal vectors. None if M is not positive
/// definite.
DenseSpectrum symmetric_spectrum(Matrix matrix, Matrix mass);

class DependentVectors : public std::runtime_error {
 public:
  DependentVectors() : runtime_error("the vectors of a basis have become linearly dependent") {}
};

/// The same where M is the Gram matrix of some vectors. It may throw DependentVectors.
DenseSpectrum independent_spectrum(Matrix matrix, Matrix mass);

/// `count` eigenpairs of a symmetric tridiagonal matrix, from number `first` on.
DenseSpectrum tridiagonal_spectrum(std::span<const double> diagonal, std::span<const double> beside,
                                   Index first, Index count);

/// Throws unless a LAPACK routine has succeeded.
void check_status(Index status, std::string_view routine);

/// Of an even number of values, the upper one.
double median(Vector values);

}  // namespace fiedler
