#include "fiedler/generate.hpp"

#include <cmath>
#include <numbers>

#include "core/check.hpp"
#include "core/machine.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"

namespace fiedler {
namespace {

using std::numbers::pi;

constexpr std::array<std::string_view, 4> shape_names{"spiral", "crescent", "swiss-roll", "shapes"};

using Point = std::array<double, 3>;

Point spiral_point(Index label, Random& random) {
  const auto place = static_cast<double>(label);
  const double angle = 2 * pi * place / 5;
  return {2 * std::cos(angle) + random.normal(), 2 * std::sin(angle) + random.normal(),
          2.5 * place + random.normal()};
}

Point crescent_point(Index label, Random& random) {
  const double root = std::sqrt(random.uniform());
  const double radius = label == 0 ? 5 * root : 5 + 3 * root;
  const double angle = (label == 0 ? 2 * pi : -pi) * random.uniform();
  return {radius * std::cos(angle), radius * std::sin(angle), 0};
}

// Equation 33 of Hou, Huang, Lam and Zhang (2019).
Point swiss_roll_point(Random& random) {
  constexpr double noise = 0.05;
  const double turn = pi * (1.5 + 3 * random.uniform());
  const double height = 20 * random.uniform();
  return {turn * std::cos(turn) + noise * random.normal(), height + noise * random.normal(),
          turn * std::sin(turn) + noise * random.normal()};
}

// The first class whose running share exceeds the point's place.
Index shapes_class(double place) {
  constexpr std::array ends{0.2, 0.25, 0.43, 0.61, 0.81, 0.97};
  return std::ranges::upper_bound(ends, place) - ends.begin();
}

Point shapes_point(Index label, Random& random) {
  const double u = random.uniform();
  const auto around = [&](double x, double y, double radius, double angle, double noise) {
    return Point{x + radius * std::cos(angle) + noise * random.normal(),
                 y + radius * std::sin(angle) + noise * random.normal(), 0};
  };
  switch (label) {
    case 0:
      return around(3, 7, 2.2, 2 * pi * u, 0.17);
    case 1:
      return around(3, 7, 0, 0, 0.3);
    case 2:
      return around(9, 6.6, 2, pi * u, 0.15);
    case 3:
      return around(11, 7.5, 2, -pi * u, 0.15);
    case 4:
      return around(0.8 + 8 * u, 2 + std::sin(3 * pi * u), 0, 0, 0.15);
    case 5:
      return around(12, 2.2, 0, 0, 0.7);
    default:
      return {14 * u, 10 * random.uniform(), 0};
  }
}

}  // namespace

std::string_view name(Shape shape) { return shape_names.at(static_cast<std::size_t>(shape)); }

Shape parse_shape(std::string_view text) { return parse_name<Shape>(text, shape_names, "shape"); }

Sample generate(Shape shape, Index n, std::uint64_t seed) {
  check_at_least_one(n, "n");
  check_memory(32 * static_cast<double>(n), "a cloud of this size",
               fmt::format("ask for at most {:.0f} points", std::floor(memory_limit() / 32)));
  const Stage stage("generating");
  Sample sample{Matrix(n, shape == Shape::crescent || shape == Shape::shapes ? 2 : 3),
                Labels::Zero(n)};
  Random random(seed);
  for (Index i = 0; i < n; ++i) {
    Point point{};
    switch (shape) {
      case Shape::spiral:
        point = spiral_point(sample.labels[i] = 5 * i / n, random);
        break;
      case Shape::crescent:
        point = crescent_point(sample.labels[i] = 4 * i < n ? 0 : 1, random);
        break;
      case Shape::swiss_roll:
        point = swiss_roll_point(random);
        break;
      case Shape::shapes:
        sample.labels[i] = shapes_class(static_cast<double>(i) / static_cast<double>(n));
        point = shapes_point(sample.labels[i], random);
        break;
    }
    for (Index axis = 0; axis < sample.points.cols(); ++axis) sample.points(i, axis) = point[axis];
    if (i % (1 << 16) == 0) advance(static_cast<double>(i) / static_cast<double>(n));
  }
  return sample;
}

}  // namespace fiedler
