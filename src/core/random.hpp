// Seeded random numbers that are the same on every platform, unlike those of <random>.
#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

#include "fiedler/types.hpp"

namespace fiedler {

/// 2^64 over the golden ratio, which is odd. Its multiples spread evenly.
inline constexpr std::uint64_t golden_step = 0x9e3779b97f4a7c15U;

/// The output function of SplitMix64 (Steele, Lea and Flood, 2014). It also serves as a hash.
constexpr std::uint64_t mix_bits(std::uint64_t bits) {
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31U);
}

/// A seed of its own for each rank. The first keeps `seed`.
constexpr std::uint64_t rank_seed(std::uint64_t seed, int rank) {
  return seed ^ mix_bits(static_cast<std::uint64_t>(rank));
}

class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(mix_bits(seed + increment)) {}

  std::uint64_t bits() { return mix_bits(state_ += increment); }

  /// As if `bits` had been called this often. `uniform` calls it once, and `normal` twice.
  void skip(Index draws) { state_ += static_cast<std::uint64_t>(draws) * increment; }

  /// Uniform on [0, 1).
  double uniform() {
    return static_cast<double>(static_cast<std::int64_t>(bits() >> 11U)) * 0x1p-53;
  }

  /// Uniform on 0 to count - 1.
  Index below(Index count) { return static_cast<Index>(uniform() * static_cast<double>(count)); }

  double normal() {
    const double radius = std::sqrt(-2 * std::log1p(-uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  /// Entries uniform on [-1, 1).
  void fill(Block block) {
    for (auto column : block.colwise()) {
      for (double& entry : column) entry = 2 * uniform() - 1;
    }
  }

 private:
  static constexpr std::uint64_t increment = golden_step;
  std::uint64_t state_;
};

}  // namespace fiedler
