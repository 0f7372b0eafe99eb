#include "core/blas.hpp"

#include <cblas.h>
#include <lapacke.h>
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

#include <algorithm>

#include "core/progress.hpp"

namespace fiedler {
namespace {

int narrow(Index size) { return static_cast<int>(size); }

template <class Dense>
int stride(const Dense& block) {
  return narrow(std::max({block.outerStride(), block.rows(), Index{1}}));
}

CBLAS_TRANSPOSE flag(Form form) { return form == Form::plain ? CblasNoTrans : CblasTrans; }

// A L^-T, where the Gram matrix is L L'. OpenBLAS multiplies by a triangle faster than it solves
// with one.
bool divide_by_factor(Matrix lower, Block a) {
  if (!factor_cholesky(lower)) return false;
  const int size = narrow(a.cols());
  LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'L', 'N', size, lower.data(), stride(lower));
  cblas_dtrmm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, narrow(a.rows()),
              size, 1, lower.data(), stride(lower), a.data(), stride(a));
  return true;
}

}  // namespace

void multiply_blocks(const ConstBlock& a, Form a_form, const ConstBlock& b, Form b_form, Block c,
                     double factor, double kept) {
  threads();  // settles them for OpenBLAS
  const Index inner = a_form == Form::plain ? a.cols() : a.rows();
  if (c.cols() == 1 && b_form == Form::plain && inner > 0) {  // dgemm would first copy A
    cblas_dgemv(CblasColMajor, flag(a_form), narrow(a.rows()), narrow(a.cols()), factor, a.data(),
                stride(a), b.data(), 1, kept, c.data(), 1);
    return;
  }
  cblas_dgemm(CblasColMajor, flag(a_form), flag(b_form), narrow(c.rows()), narrow(c.cols()),
              narrow(inner), factor, a.data(), stride(a), b.data(), stride(b), kept, c.data(),
              stride(c));
}

void multiply_blocks(const ConstFloatBlock& a, Form a_form, const ConstFloatBlock& b, Form b_form,
                     FloatBlock c, float factor, float kept) {
  threads();
#ifdef __SSE2__
  constexpr unsigned without_subnormals = 0x8040;  // the flags FTZ and DAZ
  const unsigned mode = _mm_getcsr();
  _mm_setcsr(mode | without_subnormals);
#endif
  cblas_sgemm(CblasColMajor, flag(a_form), flag(b_form), narrow(c.rows()), narrow(c.cols()),
              narrow(a_form == Form::plain ? a.cols() : a.rows()), factor, a.data(), stride(a),
              b.data(), stride(b), kept, c.data(), stride(c));
#ifdef __SSE2__
  _mm_setcsr(mode);
#endif
}

Matrix product_of(const ConstBlock& a, Form a_form, const ConstBlock& b, Form b_form) {
  Matrix c(a_form == Form::plain ? a.rows() : a.cols(),
           b_form == Form::plain ? b.cols() : b.rows());
  if (a.size() == 0 || b.size() == 0) return c.setZero();
  multiply_blocks(a, a_form, b, b_form, c);
  checkpoint();
  return c;
}

void add_gram(const ConstBlock& a, Block c) {
  cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, narrow(c.rows()), narrow(a.rows()), 1,
              a.data(), stride(a), 1, c.data(), stride(c));
}

// Panel by panel, so that a long factorization can be stopped.
bool factor_cholesky(Block a) {
  constexpr int panel = 384;
  const int n = narrow(a.rows());
  const int step = stride(a);
  for (int first = 0; first < n; first += panel) {
    checkpoint();
    const int width = std::min(panel, n - first);
    const int rest = n - first - width;
    double* corner = &a(first, first);
    if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', width, corner, step) != 0) return false;
    if (rest == 0) break;
    cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, rest, width, 1,
                corner, step, corner + width, step);
    cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, rest, width, -1, corner + width, step, 1,
                &a(first + width, first + width), step);
  }
  return true;
}

void solve_lower(const ConstBlock& lower, Form form, Block b) {
  if (b.cols() == 1) {
    cblas_dtrsv(CblasColMajor, CblasLower, flag(form), CblasNonUnit, narrow(b.rows()), lower.data(),
                stride(lower), b.data(), 1);
    return;
  }
  cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, flag(form), CblasNonUnit, narrow(b.rows()),
              narrow(b.cols()), 1, lower.data(), stride(lower), b.data(), stride(b));
}

bool orthonormalize(Block a) {
  Matrix gram = Matrix::Zero(a.cols(), a.cols());
  add_gram(a, gram);
  return divide_by_factor(std::move(gram), a);
}

bool orthonormalize(Block a, const ConstBlock& weighted) {
  return divide_by_factor(product_of(a, Form::transposed, weighted, Form::plain), a);
}

}  // namespace fiedler
