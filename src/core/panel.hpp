// A few vectors stored row by row. A sparse product then reads one cache line for each entry of the
// matrix, and serves all the vectors with one SIMD instruction.
#pragma once

#include <array>
#include <cmath>

#include "core/memory.hpp"
#include "fiedler/operator.hpp"

namespace fiedler {

class Panel {
 public:
  static constexpr Index widest = line;

  /// The time of a sparse operator on this many vectors, over its time on a widest panel.
  static double work(Index vectors) {
    constexpr double fixed_share = 0.3;  // which no width saves
    const double panels = static_cast<double>(vectors) / widest;
    return fixed_share * std::ceil(panels) + (1 - fixed_share) * panels;
  }

  Panel() = default;

  /// Uninitialized, with room for `vectors` <= widest. The width is the next power of 2.
  Panel(Index rows, Index vectors);

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index width() const { return width_; }
  [[nodiscard]] double* data() { return entries_.data(); }
  [[nodiscard]] const double* data() const { return entries_.data(); }

  /// All entries, for work that treats them alike.
  [[nodiscard]] auto flat() { return Vector::Map(data(), rows_ * width_); }
  [[nodiscard]] auto flat() const { return Vector::Map(data(), rows_ * width_); }

  /// Keeps the memory if it is large enough. The entries are then undefined.
  void resize(Index rows, Index vectors);

  /// Takes the shape and the entries of a block. Columns that it lacks become zero. With `order`,
  /// row i of the panel is row order[i] of the block.
  void pack(const ConstBlock& block, std::span<const std::int32_t> order = {});

  /// The reverse, for as many columns as the block has.
  void unpack(Block block, std::span<const std::int32_t> order = {}) const;

 private:
  AlignedArray entries_;
  Index rows_ = 0;
  Index width_ = 0;
};

/// Keeps panels between products, since fresh memory costs more than a pass over it. Concurrent
/// products get separate panels, and a copy of a pool starts empty.
class PanelPool {
 public:
  class Lease : public Panel {
   public:
    Lease(const PanelPool& pool, Index rows, Index vectors);
    ~Lease();
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;

   private:
    const PanelPool& pool_;
  };

  PanelPool() = default;
  PanelPool(const PanelPool& /*other*/) noexcept {}
  PanelPool& operator=(const PanelPool& /*other*/) noexcept { return *this; }

  [[nodiscard]] Lease borrow(Index rows, Index vectors) const { return {*this, rows, vectors}; }

 private:
  mutable std::mutex mutex_;
  mutable std::array<Panel, 4> spares_;
};

/// The terms of y = product A x + input x + output y + extra addend.
struct Update {
  double product = 1;
  double input = 0;
  double output = 0;  ///< if it is 0, y is not read
  double extra = 0;
  const Panel* addend = nullptr;

  /// Whether it is y = A x.
  [[nodiscard]] bool is_plain() const {
    return product == 1 && input == 0 && output == 0 && addend == nullptr;
  }
};

/// An operator that is fastest on panels. Recurrences of many products stay in that layout.
class PanelOperator : public Operator {
 public:
  /// The panels have one width, and x is not y.
  virtual void update(const Panel& x, const Update& terms, Panel& y) const = 0;

  /// Packs, updates and unpacks.
  void multiply(ConstBlock x, Block y) const override;

 protected:
  PanelPool pool_;
};

/// The panel interface for any operator. One that lacks it pays for repacking at each product.
void update(const Operator& op, const Panel& x, const Update& terms, Panel& y);

/// The update, given A x.
void combine(const Panel& product, const Panel& x, const Update& terms, Panel& y);

}  // namespace fiedler
