// Writes a shape with values on its vertices, as binary PLY.
#pragma once

#include "io/output.hpp"
#include "io/plot/shape.hpp"

namespace fiedler::io {

/// Each column of `values` becomes a property. The paint gives the colours, and MeshLab's
/// "quality" or, for classes, the property "label". A volume's faces are those of its boundary.
void write_ply(const plot::PaintedShape& shape, const View& values, Sink& sink);

}  // namespace fiedler::io
