// What is left to eliminate: the Schur complement, as a graph. Its quadratic form is
//
//   sum over the edges of |w| (x_i - sign(w) x_j)^2  +  sum over the nodes of ground_i x_i^2.
//
// Elimination in this form only adds and multiplies magnitudes, so no digits cancel.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/huge_pages.hpp"
#include "core/parallel.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler::elimination {

/// One direction of an edge, in eight bytes. The weight is the upper half of a double: it has the
/// whole range, and six digits, which is more than a preconditioner needs.
class Arc {
 public:
  Arc() = default;
  Arc(std::int32_t node, double weight)
      : bits_(((std::bit_cast<std::uint64_t>(weight) + half_unit) & weight_bits) |
              static_cast<std::uint32_t>(node)) {}

  [[nodiscard]] std::int32_t node() const { return static_cast<std::int32_t>(bits_); }
  [[nodiscard]] double weight() const { return std::bit_cast<double>(bits_ & weight_bits); }

  /// An integer that rises with the magnitude of the weight.
  [[nodiscard]] std::int32_t key() const { return static_cast<std::int32_t>(bits_ << 1U >> 33U); }

  /// The same weight, toward another node.
  [[nodiscard]] Arc toward(std::int32_t node) const {
    Arc arc{};
    arc.bits_ = (bits_ & weight_bits) | static_cast<std::uint32_t>(node);
    return arc;
  }

  /// The same magnitude, toward the node of `next`, with the product of the two signs.
  [[nodiscard]] Arc continued_by(Arc next) const {
    Arc arc = toward(next.node());
    arc.bits_ ^= next.bits_ & sign_bit;
    return arc;
  }

 private:
  static constexpr std::uint64_t sign_bit = std::uint64_t{1} << 63U;
  static constexpr std::uint64_t weight_bits = 0xffff'ffff'0000'0000U;
  static constexpr std::uint64_t half_unit = 0x8000'0000U;
  std::uint64_t bits_;
};

/// What each end's ground gains when two parallel edges become one. It is 0 for equal signs.
inline double cancelled(double first, double second) {
  return (first < 0) == (second < 0) ? 0 : 2 * std::min(std::abs(first), std::abs(second));
}

/// Uninitialized memory that serves round after round.
template <class Value>
class Buffer {
 public:
  /// Makes room for `count` values. It keeps the first `kept` ones.
  Value* reserve(Index count, Index kept = 0) {
    if (count <= capacity_) return data();
    capacity_ = count + count / 2;
    if (kept == 0) values_.reset();
    auto larger = std::make_unique_for_overwrite<Value[]>(capacity_);
    prefer_huge_pages(larger.get(), capacity_);
    std::copy_n(data(), kept, larger.get());
    values_ = std::move(larger);
    return data();
  }

  [[nodiscard]] Value* data() const { return values_.get(); }
  Value& operator[](Index i) const { return values_[i]; }

 private:
  std::unique_ptr<Value[]> values_;
  Index capacity_ = 0;
};

struct Remainder {
  struct Row {
    std::uint32_t start;
    std::int32_t degree;
  };

  std::int32_t nodes = 0;
  Buffer<Row> rows;
  Buffer<Arc> arcs;  ///< both directions of each edge, with no two alike; gaps may part the rows
  Buffer<double> ground;
  bool is_signed = false;    ///< whether a weight may be negative
  bool is_grounded = false;  ///< if not, `ground` is not in use

  [[nodiscard]] std::span<const Arc> neighbors(Index node) const {
    return {arcs.data() + rows[node].start, static_cast<std::size_t>(rows[node].degree)};
  }
};

}  // namespace fiedler::elimination
