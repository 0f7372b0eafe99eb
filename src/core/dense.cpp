#include "core/dense.hpp"

#include <fmt/core.h>
#include <lapacke.h>

#include <stdexcept>
#include <utility>

namespace fiedler {

DenseSpectrum symmetric_spectrum(Matrix matrix) {
  const auto size = static_cast<lapack_int>(matrix.rows());
  Vector values(size);
  if (size == 0) return {};
  const lapack_int status =
      LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'L', size, matrix.data(), size, values.data());
  if (status != 0) throw std::runtime_error(fmt::format("dsyevd failed with status {}", status));
  return {std::move(values), std::move(matrix)};
}

}  // namespace fiedler
