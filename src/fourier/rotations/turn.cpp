#include "fourier/rotations/turn.hpp"

#include <algorithm>
#include <cmath>

namespace fiedler::rotations {
namespace {

// Half the value of the rotation by t is cos2 cos 2t + sin2 sin 2t + cos1 cos t + sin1 sin t.
struct Waves {
  double cos2, sin2, cos1, sin1;
};

// A reflection is the rotation by -t times diag(1, -1), and that diagonal goes into B.
Waves waves_of(const PairProblem& problem, bool reflection) {
  const auto& [a, b, z] = problem;
  const double sign = reflection ? -1 : 1;
  const double alpha = (a.a11 - a.a22) / 2;
  const double gamma = (b.a11 - b.a22) / 2;
  const double delta = sign * b.a12;
  return {alpha * gamma + a.a12 * delta, sign * (alpha * delta - a.a12 * gamma),
          z.a11 + sign * z.a22, z.a12 - sign * z.a21};
}

double length(double x, double y) { return std::sqrt(x * x + y * y); }

// In the axes of the quadratic part, this maximizes r (u^2 - v^2) + 2 (p u + q v) on the unit
// circle. Then u = p / m and v = q / (m + 2 r) for some m >= 0, which Newton's method on
// 1 / |(u, v)| reaches from below (More and Sorensen, 1983).
std::pair<double, double> best_angle(const Waves& waves) {
  const double r = length(waves.cos2, waves.sin2);
  double axis_cos = waves.cos2 >= 0 ? r + waves.cos2 : waves.sin2;
  double axis_sin = waves.cos2 >= 0 ? waves.sin2 : r - waves.cos2;
  const double axis = length(axis_cos, axis_sin);
  axis_cos = axis > 0 ? axis_cos / axis : 1;
  axis_sin = axis > 0 ? axis_sin / axis : 0;
  const double p = (waves.cos1 * axis_cos + waves.sin1 * axis_sin) / 2;
  const double q = (waves.sin1 * axis_cos - waves.cos1 * axis_sin) / 2;

  double m = std::max(std::abs(p), std::abs(q) - 2 * r);
  for (int step = 0; step < 50 && m > 0; ++step) {
    const double u2 = std::pow(p / m, 2);
    const double v2 = std::pow(q / (m + 2 * r), 2);
    if (u2 + v2 <= 1 + 1e-15) break;
    m += (std::sqrt(u2 + v2) - 1) * (u2 + v2) / (u2 / m + v2 / (m + 2 * r));
  }
  double v = q == 0 ? 0 : std::clamp(q / (m + 2 * r), -1.0, 1.0);
  double u = m > 0 && std::abs(v) > 0.7 ? p / m : std::copysign(std::sqrt(1 - v * v), p);
  const double norm = length(u, v);
  u /= norm;
  v /= norm;
  return {u * axis_cos - v * axis_sin, u * axis_sin + v * axis_cos};
}

}  // namespace

Block2 conjugated(const Block2& a, const Block2& g) {
  const Block2 ag{a.a11 * g.a11 + a.a12 * g.a21, a.a11 * g.a12 + a.a12 * g.a22,
                  a.a12 * g.a11 + a.a22 * g.a21, a.a12 * g.a12 + a.a22 * g.a22};
  const double between = g.a11 * ag.a12 + g.a21 * ag.a22;
  return {g.a11 * ag.a11 + g.a21 * ag.a21, between, between, g.a12 * ag.a12 + g.a22 * ag.a22};
}

Factor diagonalizing(std::int32_t first, std::int32_t second, const Block2& a, double order) {
  const double half = (a.a11 - a.a22) / 2;
  const double side = half < 0 ? -1 : 1;
  const double tangent = a.a12 == 0 ? 0 : -side * a.a12 / (std::abs(half) + length(half, a.a12));
  const double cosine = 1 / length(1, tangent);
  if (order * side < 0) return {Factor::Kind::rotation, first, second, -tangent * cosine, cosine};
  return {Factor::Kind::rotation, first, second, cosine, tangent * cosine};
}

double pair_score(GftScore score, double b, double d, double target_difference) {
  if (score == GftScore::jacobi) return b * b;
  const double spread = std::sqrt(d * d + 4 * b * b);
  const double sum = spread + std::abs(d);
  if (score == GftScore::paper) {  // (|t| spread - t d) / 2, without the cancellation
    return std::abs(target_difference) * (target_difference * d > 0 ? 2 * b * b / sum : sum / 2);
  }
  // A small turn removes its entry and makes few new ones.
  const double smallness = 2 * std::abs(d) / sum;
  return b * b * (0.1 + 0.9 * (smallness * smallness) * (smallness * smallness));
}

double PairProblem::value(const Block2& g) const {
  const Block2 turned = conjugated(a, g);
  return (turned.a11 - turned.a22) * (b.a11 - b.a22) / 2 + 2 * turned.a12 * b.a12 +
         2 * (g.a11 * outside.a11 + g.a12 * outside.a12 + g.a21 * outside.a21 +
              g.a22 * outside.a22);
}

double PairProblem::gain_bound() const {
  const Waves turn = waves_of(*this, false);
  const Waves flip = waves_of(*this, true);
  const double linear = std::max(length(turn.cos1, turn.sin1), length(flip.cos1, flip.sin1));
  return 2 * (length(turn.cos2, turn.sin2) + linear - turn.cos2 - turn.cos1);
}

Factor PairProblem::best(std::int32_t first, std::int32_t second) const {
  const auto [cosine, sine] = best_angle(waves_of(*this, false));
  const Factor rotation{Factor::Kind::rotation, first, second, cosine, sine};
  const auto [a_flip, b_flip] = best_angle(waves_of(*this, true));
  const Factor reflection{Factor::Kind::reflection, first, second, a_flip, b_flip};
  return value(block_of(reflection)) > value(block_of(rotation)) ? reflection : rotation;
}

}  // namespace fiedler::rotations
