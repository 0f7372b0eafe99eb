// The method "dense": LAPACK on the whole matrix.
#include <algorithm>

#include "core/blas.hpp"
#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"
#include "spectrum/methods/method.hpp"

namespace fiedler {
namespace {

Matrix entries_of(const Operator& op) {
  constexpr Index batch = 64;
  const Index n = op.size();
  Matrix matrix(n, n);
  for (Index first = 0; first < n; first += batch) {
    const Index columns = std::min(batch, n - first);
    op.multiply(Matrix::Identity(n, n).middleCols(first, columns),
                matrix.middleCols(first, columns));
    checkpoint();
  }
  return matrix;
}

Found dense_pairs(const Pencil& pencil) {
  const Index n = pencil.matrix.size();
  const Matrix& known = pencil.known;
  check_dense_spectrum(n);
  check_memory((pencil.mass == nullptr ? 32 : 40) * static_cast<double>(n) * static_cast<double>(n),
               "the dense eigensolver", "ask for fewer eigenpairs, with the method 'auto'");
  Matrix matrix = entries_of(pencil.matrix);
  // The known vectors move above the spectrum, out of the way.
  multiply_blocks(known, Form::plain, known, Form::transposed, matrix,
                  2 * pencil.bounds.magnitude(), 1);
  const DenseSpectrum spectrum =
      pencil.mass == nullptr ? symmetric_spectrum(std::move(matrix))
                             : symmetric_spectrum(std::move(matrix), entries_of(*pencil.mass));
  if (spectrum.values.size() == 0) refuse_indefinite_mass();
  RitzPairs pairs{spectrum.values.head(pencil.count), Matrix(n, known.cols() + pencil.count), true,
                  n};
  pairs.vectors << known, spectrum.vectors.leftCols(pencil.count);
  return {std::move(pairs), EigsMethod::dense};
}

class DenseMethod final : public EigenMethod {
 public:
  using EigenMethod::EigenMethod;

  double cost(double /*rival_ns*/) override {
    return suits_dense(pencil_.matrix.size(), pencil_.known.cols() + pencil_.count) ? 0 : never;
  }

  Found run(double /*rival_ns*/) override { return dense_pairs(pencil_); }
};

}  // namespace

std::unique_ptr<EigenMethod> dense_method(EigenSearch& search) {
  return std::make_unique<DenseMethod>(search);
}

}  // namespace fiedler
