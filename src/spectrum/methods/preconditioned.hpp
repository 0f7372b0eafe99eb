// The method "lobpcg" (krylov/lobpcg.hpp), and what its preconditioners share. On a mesh it starts
// from coarse levels, and sweeps of Jacobi-Davidson do its work as long as they gain.
#pragma once

#include <string>

#include "krylov/lobpcg.hpp"
#include "spectrum/methods/method.hpp"

namespace fiedler {

/// The vectors that are iterated for this many pairs.
Index lobpcg_block(Index count);

/// The time of an iteration on one thread, beside its products and its preconditioner.
double lobpcg_iteration_ns(Index rows, Index block);

/// The known vectors of a pencil.
Deflation deflation_of(const Pencil& pencil);

/// For the pencil, with the floors of its rows if it has them.
LobpcgOptions lobpcg_options(const EigenSearch& search);

/// Gives way unless the iteration converged or used up the user's products.
Found lobpcg_found(const Pencil& pencil, const LobpcgResult& result, Matrix vectors,
                   const std::string& preconditioner);

/// With the coarse level of a narrow kernel graph. Null if the graph has none.
std::unique_ptr<EigenMethod> two_level_method(EigenSearch& search);

}  // namespace fiedler
