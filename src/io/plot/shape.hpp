// A shaded shape in the colours of values on its vertices.
#pragma once

#include "fiedler/mesh.hpp"
#include "io/plot/charts.hpp"

namespace fiedler::plot {

struct PaintedShape {
  const Mesh& mesh;
  const Matrix& positions;             ///< of its vertices, which a filter may have moved
  Vector values{};                     ///< of each vertex; empty for a plain shape
  bool are_classes = false;            ///< they are then whole numbers, and below 0 for none
  std::string name{};                  ///< of the values
  std::vector<std::string> classes{};  ///< their names; by default their numbers
};

/// Values of both signs run from blue through white to red, and others from dark to light.
struct Palette {
  explicit Palette(const PaintedShape& shape);

  /// It is grey for a value that is not finite.
  [[nodiscard]] Colour colour(double value) const;

  bool are_classes;
  double low = 0;
  double high = 0;
};

/// From the front and, unless it is flat, from the back. The second view of a volume cuts it open.
Drawing shape_chart(const Heading& heading, const PaintedShape& shape);

}  // namespace fiedler::plot
