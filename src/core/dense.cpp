#include "core/dense.hpp"

#include <fmt/core.h>
#include <lapacke.h>
#include <omp.h>

#include <algorithm>
#include <new>
#include <stdexcept>
#include <utility>
#include <vector>

#include "core/check.hpp"
#include "core/uninterruptible.hpp"
#include "fiedler/runtime.hpp"

namespace fiedler {
namespace {

// Keeps OpenBLAS, which follows OpenMP's thread count, on one thread for small work.
class BlasThreads {
 public:
  explicit BlasThreads(double multiply_adds) : before_(threads()) {
    constexpr double least_shared_work = 1e8;
    if (multiply_adds < least_shared_work) omp_set_num_threads(1);
  }
  ~BlasThreads() { omp_set_num_threads(before_); }
  BlasThreads(const BlasThreads&) = delete;
  BlasThreads& operator=(const BlasThreads&) = delete;

 private:
  int before_;
};

// All that LAPACK touches. After Ctrl-C it stays alive until LAPACK returns.
struct DenseWork {
  DenseSpectrum spectrum;
  Matrix mass;  // empty for the identity
};

}  // namespace

void check_dense_spectrum(Index rows) {
  // LAPACK counts its workspace of 2 n^2 + 6 n + 1 numbers in 32 bits.
  constexpr Index largest_dense_spectrum = 32'766;
  if (rows <= largest_dense_spectrum) return;
  refuse(
      "a dense eigensolver takes at most {} rows, and this needs {}; ask for fewer eigenpairs, "
      "or take another method",
      largest_dense_spectrum, rows);
}

DenseSpectrum symmetric_spectrum(Matrix matrix, Matrix mass) {
  check_dense_spectrum(matrix.rows());
  const auto size = static_cast<lapack_int>(matrix.rows());
  if (size == 0) return {};
  const double multiply_adds = static_cast<double>(matrix.size()) * size;
  const auto work =
      std::make_shared<DenseWork>(DenseWork{{Vector(size), std::move(matrix)}, std::move(mass)});
  constexpr double ns_each = 0.2;
  const lapack_int status =
      run_uninterruptible(ns_each * multiply_adds, [work, size, multiply_adds] {
        const BlasThreads team(multiply_adds);
        double* vectors = work->spectrum.vectors.data();
        double* values = work->spectrum.values.data();
        return work->mass.size() == 0
                   ? LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'L', size, vectors, size, values)
                   : LAPACKE_dsygvd(LAPACK_COL_MAJOR, 1, 'V', 'L', size, vectors, size,
                                    work->mass.data(), size, values);
      });
  if (status > size && work->mass.size() > 0) return {};
  check_status(status, "the dense eigensolver");
  return std::move(work->spectrum);
}

DenseSpectrum symmetric_spectrum(Matrix matrix) {
  return symmetric_spectrum(std::move(matrix), Matrix());
}

DenseSpectrum independent_spectrum(Matrix matrix, Matrix mass) {
  const Index size = matrix.rows();
  DenseSpectrum spectrum = symmetric_spectrum(std::move(matrix), std::move(mass));
  if (spectrum.values.size() < size) throw DependentVectors();
  return spectrum;
}

DenseSpectrum tridiagonal_spectrum(std::span<const double> diagonal, std::span<const double> beside,
                                   Index first, Index count) {
  const auto size = static_cast<lapack_int>(diagonal.size());
  std::vector<double> centre(diagonal.begin(), diagonal.end());
  std::vector<double> sides(beside.begin(), beside.end());
  sides.resize(size);
  DenseSpectrum spectrum{Vector(size), Matrix(size, count)};
  std::vector<lapack_int> supports(2 * diagonal.size());
  lapack_int found = 0;
  const BlasThreads team(0);
  const lapack_int status = LAPACKE_dstevr(
      LAPACK_COL_MAJOR, 'V', 'I', size, centre.data(), sides.data(), 0, 0,
      static_cast<lapack_int>(first + 1), static_cast<lapack_int>(first + count), 0, &found,
      spectrum.values.data(), spectrum.vectors.data(), size, supports.data());
  check_status(status, "dstevr");
  spectrum.values.conservativeResize(count);
  return spectrum;
}

void check_status(Index status, std::string_view routine) {
  if (status == LAPACK_WORK_MEMORY_ERROR) throw std::bad_alloc();
  if (status != 0) {
    throw std::runtime_error(fmt::format("{} failed with status {}", routine, status));
  }
}

double median(Vector values) {
  double* middle = values.data() + values.size() / 2;
  std::nth_element(values.data(), middle, values.data() + values.size());
  return *middle;
}

}  // namespace fiedler
