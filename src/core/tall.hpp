// Products of tall, thin blocks. They are bound by memory, so they stream each block once, where
// BLAS would first pack it.
#pragma once

#include "fiedler/types.hpp"

namespace fiedler {

/// V' W.
Matrix inner_products(ConstBlock v, ConstBlock w);

/// The 2-norm, also of a vector whose squares overflow or underflow. One NaN makes it NaN.
double vector_norm(const Eigen::Ref<const Vector>& x);
Vector column_norms(const ConstBlock& x);

/// W -= V C. Returns W' W of the result, from the same pass.
Matrix subtract_product(ConstBlock v, const Matrix& c, Block w);

/// Overwrites the first columns of V with V C.
void transform_columns(Block v, const Matrix& c);

}  // namespace fiedler
