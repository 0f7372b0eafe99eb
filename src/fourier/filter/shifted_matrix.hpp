// A symmetric matrix A as the filters need it: B = A - offset I, with its spectrum in [0, top], and
// the response g(lambda) = f(lambda + offset), so that g(B) = f(A).
#pragma once

#include "fiedler/filter.hpp"

namespace fiedler::filtering {

struct ShiftedMatrix {
  /// Checks the matrix. The new response refers to the given one.
  ShiftedMatrix(const SparseMatrix& given, const Response& given_response);

  SparseMatrix matrix;
  double top = 0;
  Response response;
};

}  // namespace fiedler::filtering
