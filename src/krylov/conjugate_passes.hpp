// The passes of conjugate gradients over their vectors. Each streams its arguments once.
#pragma once

#include "core/panel.hpp"

namespace fiedler {

/// How columns lie in the memory of a Panel: in `strips` consecutive strips, each with `width`
/// interleaved columns. A panel is one strip, and a matrix has strips of width 1.
struct Interleaving {
  Index rows = 0;
  Index width = 1;
  Index strips = 1;

  [[nodiscard]] Index columns() const { return width * strips; }
};

/// A row for each column, with x'y and, if `other` is given, x'other.
Matrix strip_dots(const Interleaving& shape, const Panel& x, const Panel& y, const Panel* other);

/// result = from + steps y, where `result` may be `from`. Returns each |result|^2.
Matrix add_steps(const Interleaving& shape, const Panel& from, const Vector& steps, const Panel& y,
                 Panel& result);

/// x += steps p, and then p = z + ratios p.
void step_and_turn(const Interleaving& shape, const Vector& steps, const Vector& ratios,
                   const Panel& z, Panel& p, Panel& x);

}  // namespace fiedler
