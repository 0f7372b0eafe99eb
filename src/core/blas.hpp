// BLAS and LAPACK on blocks, for products that are bound by arithmetic. Thin ones are in tall.hpp.
#pragma once

#include "fiedler/types.hpp"

namespace fiedler {

using FloatBlock = Eigen::Ref<Eigen::MatrixXf>;
using ConstFloatBlock = Eigen::Ref<const Eigen::MatrixXf>;

enum class Form { plain, transposed };

/// C = factor A B + kept C, with A and B in the given forms.
void multiply_blocks(const ConstBlock& a, Form a_form, const ConstBlock& b, Form b_form, Block c,
                     double factor = 1, double kept = 0);

/// The same in single precision. Results that would be subnormal, and so slow, may become 0.
void multiply_blocks(const ConstFloatBlock& a, Form a_form, const ConstFloatBlock& b, Form b_form,
                     FloatBlock c, float factor = 1, float kept = 0);

/// A B, in a new matrix.
Matrix product_of(const ConstBlock& a, Form a_form, const ConstBlock& b, Form b_form);

/// Adds A' A to the lower triangle of C.
void add_gram(const ConstBlock& a, Block c);

/// Overwrites the lower triangle with its Cholesky factor L. False if it is not positive definite.
bool factor_cholesky(Block a);

/// Overwrites B with L^-1 B or L^-T B.
void solve_lower(const ConstBlock& lower, Form form, Block b);

/// Makes nearly orthonormal columns orthonormal, each against those before it. False, and no
/// change, if they are dependent.
bool orthonormalize(Block a);

/// The same in the inner product of M, where `weighted` is M A.
bool orthonormalize(Block a, const ConstBlock& weighted);

}  // namespace fiedler
