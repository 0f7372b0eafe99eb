// The rotations of a transform, for a single signal. SIMD then runs across independent steps.
//
// A bundle of steps fetches its values one by one, and stores its results side by side in two fresh
// packs, since a vector store costs no more than a scalar one. So a row's value moves from place to
// place, and a last pass brings it home.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler {

/// [1 a; b 1] on two rows. If they are one row, it is 1 + a.
template <class Real>
struct Step {
  std::int32_t first;
  std::int32_t second;
  Real a;
  Real b;
};

template <class Real>
struct Bundles {
  static constexpr int width = 8;

  /// Of the first rows, then of the second rows. Unused lanes are zero.
  struct Bundle {
    std::array<std::array<Real, width>, 2> weights;
    std::array<std::array<std::uint16_t, width>, 2> sources;
    std::array<std::uint32_t, 2> targets;
  };

  std::vector<Bundle> list;         ///< empty where single steps are faster
  std::vector<std::uint16_t> ends;  ///< the last place of each row
  Index places = 0;                 ///< row i starts at place i
};

template <class Real>
Bundles<Real> make_bundles(std::span<const Step<Real>> steps, Index rows);

/// `values` has room for all places, and holds the rows before and after.
void run_bundles(const Bundles<float>& bundles, float* values);
void run_bundles(const Bundles<double>& bundles, double* values);

}  // namespace fiedler
