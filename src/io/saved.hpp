// The file format of each kind of saved object.
#pragma once

#include "fiedler/regress.hpp"
#include "io/output.hpp"

namespace fiedler::io {

/// The sink must seek.
void write_regression(const Regression& model, Sink& sink);

}  // namespace fiedler::io
