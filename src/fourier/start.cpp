#include "fourier/start.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"

namespace fiedler {

SparseMatrix symmetric_part(const SparseMatrix& matrix) {
  const SparseMatrix mirror = matrix.transpose();
  return (matrix + mirror) / 2;
}

double typical_entry(const SparseMatrix& matrix) {
  double squares = 0;
  double count = 0;
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      if (entry.col() == row) continue;
      squares += entry.value() * entry.value();
      ++count;
    }
  }
  return count > 0 ? std::sqrt(squares / count) : 0;
}

Vector matched(const Vector& ascending, const Vector& pattern) {
  Vector result(pattern.size());
  for (Index rank = 0; const std::int32_t place : ascending_order(pattern)) {
    result[place] = ascending[rank++];
  }
  return result;
}

Vector starting_spectrum(const FourierProblem& problem, double jitter) {
  Vector spectrum(problem.matrix.rows());
  for (Index row = 0; row < spectrum.size(); ++row) spectrum[row] = problem.matrix.coeff(row, row);
  if (Vector given = problem.options.spectrum; given.size() > 0) {
    std::sort(given.begin(), given.end());
    spectrum = matched(given, spectrum);
  }
  if (problem.options.keep_spectrum || jitter == 0) return spectrum;
  Vector noise(spectrum.size());
  Random(problem.options.seed).fill(noise);
  return spectrum + jitter * typical_entry(problem.matrix) * noise;
}

}  // namespace fiedler
