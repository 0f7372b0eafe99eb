// Between the powers x^a y^b z^c and the Chebyshev products of one expansion. The change is a list
// of elementary steps that the compiler works out, so that its transpose is the list backwards.
#pragma once

#include <hwy/base.h>

#include <array>

#include "summation/boxes/kernels.hpp"

namespace fiedler {

/// The coefficients of T_9 add up to 1,393 in size. Beyond it, their rounding would show.
inline constexpr int highest_power = 9;

/// Entry [k][j] is the coefficient of x^j in T_k(x).
inline constexpr auto chebyshev_in_powers = [] {
  std::array<std::array<double, highest_power + 1>, highest_power + 1> t{{{1}, {0, 1}}};
  for (int k = 2; k <= highest_power; ++k) {
    for (int j = 0; j <= k; ++j) t[k][j] = (j > 0 ? 2 * t[k - 1][j - 1] : 0) - t[k - 2][j];
  }
  return t;
}();

/// terms[to] += weight terms[from], or terms[to] *= weight if the two are one.
struct BasisStep {
  int to;
  int from;
  double weight;
};

/// Calls visit(powers) for each term, from the last down along every axis.
template <class Visit>
constexpr void for_each_term(Expansion expansion, const Visit& visit) {
  for (int a = static_cast<int>(expansion.x_terms()) - 1; a >= 0; --a) {
    for (int b = expansion.degree - a; b >= 0; --b) {
      for (int c = expansion.degree - a - b; c >= 0; --c) visit(std::array{a, b, c});
    }
  }
}

/// From the moments of powers: to monic Chebyshev polynomials axis by axis, then to their scale.
template <class Visit>
constexpr void for_each_basis_step(Expansion expansion, const Visit& visit) {
  const auto& t = chebyshev_in_powers;
  const auto place = [&](std::array<int, 3> k) { return expansion.position(k[0], k[1]) + k[2]; };
  for (int axis = 0; axis < 3; ++axis) {
    for_each_term(expansion, [&](std::array<int, 3> powers) {
      const int k = powers[axis];
      const int to = place(powers);
      while ((powers[axis] -= 2) >= 0) visit({to, place(powers), t[k][powers[axis]] / t[k][k]});
    });
  }
  for_each_term(expansion, [&](std::array<int, 3> k) {
    visit({place(k), place(k), t[k[0]][k[0]] * t[k[1]][k[1]] * t[k[2]][k[2]]});
  });
}

template <int Dimensions, int Degree>
inline constexpr auto basis_steps = [] {
  constexpr int count = [] {
    int steps = 0;
    for_each_basis_step({Dimensions, Degree}, [&](BasisStep /*step*/) { ++steps; });
    return steps;
  }();
  std::array<BasisStep, count> steps{};
  auto next = steps.begin();
  for_each_basis_step({Dimensions, Degree}, [&](BasisStep step) { *next++ = step; });
  return steps;
}();

/// Takes the moments of powers to those of Chebyshev products. Its transpose takes the coefficients
/// of Chebyshev products to those of powers.
template <int Dimensions, int Degree, bool Transposed>
HWY_NOINLINE void change_basis(double* terms) {
  const BasisStep* steps = basis_steps<Dimensions, Degree>.data();
  constexpr int count = basis_steps<Dimensions, Degree>.size();
  HWY_UNROLL(1024)
  for (int i = 0; i < count; ++i) {
    const auto& [to, from, weight] = steps[Transposed ? count - 1 - i : i];
    if (to == from) {
      terms[to] *= weight;
    } else {
      terms[Transposed ? from : to] += weight * terms[Transposed ? to : from];
    }
  }
}

}  // namespace fiedler
