#include "core/dense.hpp"

#include <fmt/core.h>
#include <lapacke.h>
#include <omp.h>

#include <stdexcept>
#include <utility>

namespace fiedler {
namespace {

// Keeps OpenBLAS, which follows OpenMP's thread count, on one thread for small work.
class BlasThreads {
 public:
  explicit BlasThreads(double multiply_adds) : before_(omp_get_max_threads()) {
    constexpr double least_shared_work = 1e8;
    if (multiply_adds < least_shared_work) omp_set_num_threads(1);
  }
  ~BlasThreads() { omp_set_num_threads(before_); }
  BlasThreads(const BlasThreads&) = delete;
  BlasThreads& operator=(const BlasThreads&) = delete;

 private:
  int before_;
};

}  // namespace

DenseSpectrum symmetric_spectrum(Matrix matrix) {
  const auto size = static_cast<lapack_int>(matrix.rows());
  Vector values(size);
  if (size == 0) return {};
  const BlasThreads threads(static_cast<double>(matrix.size()) * size);
  const lapack_int status =
      LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'L', size, matrix.data(), size, values.data());
  if (status != 0) throw std::runtime_error(fmt::format("dsyevd failed with status {}", status));
  return {std::move(values), std::move(matrix)};
}

}  // namespace fiedler
