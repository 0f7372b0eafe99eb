// Products of tall, thin blocks. They are bound by memory, so they stream each block once, where
// BLAS would first pack it.
#pragma once

#include "core/blas.hpp"

namespace fiedler {

/// V' W.
Matrix inner_products(ConstBlock v, ConstBlock w);

/// The same in single precision. Sums over many rows are kept in double precision.
Matrix float_inner_products(const ConstFloatBlock& v, const ConstFloatBlock& w);
Matrix float_inner_products(const Matrix& v, const ConstFloatBlock& w);

/// The 2-norm, also of a vector whose squares overflow or underflow. One NaN makes it NaN.
double vector_norm(const Eigen::Ref<const Vector>& x);
Vector column_norms(const ConstBlock& x);

/// W -= V C. Returns W' W of the result, from the same pass.
Matrix subtract_product(ConstBlock v, const Matrix& c, Block w);

/// Overwrites the first columns of V with V C.
void transform_columns(Block v, const Matrix& c);

/// Forms [V, W] C. Its last columns go to `last`, which may be a part of W. If there are others,
/// they replace V, and V's own part in them is in double precision.
void recombine(Block v, const ConstBlock& w, const Matrix& c, Block last);
void recombine(Block v, const ConstFloatBlock& w, const Matrix& c, const FloatBlock& last);

}  // namespace fiedler
