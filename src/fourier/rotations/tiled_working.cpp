// The tiled working matrix, in single precision. Rows that are close in the graph form stripes of
// eight, and two stripes share one tile, or none while all their entries are small.
//
// A tile lies along the stripe that used it last, and is transposed when the other needs it. So a
// turn works on whole rows of tiles, and its columns follow by symmetry.
#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>
#include <vector>

#include "core/memory.hpp"
#include "core/progress.hpp"
#include "fourier/rotations/tile_kernels.hpp"
#include "fourier/rotations/working_matrix.hpp"

namespace fiedler::rotations {
namespace {

// Zeros start as this. Otherwise fill would fade into subnormal numbers, which are slow.
constexpr float faint = 1e-15F;

// Smaller entries may be rounding errors, so they are never offered.
constexpr float least_offer = 1e-7F;

constexpr Index slab_tiles = 1 << 14;
constexpr std::int32_t turns_between_checkpoints = 64;

struct Place {
  std::int32_t stripe;
  int row;
};

class TiledWorking final : public WorkingMatrix {
 public:
  TiledWorking(const SparseMatrix& matrix, Storage storage);

  std::span<const Entry> offers(Index i, double share) override;
  Block2 load(std::int32_t first, std::int32_t second) override;
  [[nodiscard]] Block2 times(const WorkingMatrix& any) const override;
  void turn(const Block2& g) override;
  double kept_energy() override;

 private:
  struct Stripe {
    std::vector<TileLink> links;    // to all its tiles, the one on the diagonal first
    std::vector<TileLink> crossed;  // those of them that lie along the other stripe
  };

  [[nodiscard]] Place place_of(Index i) const {
    return {places_[i] / stripe_rows, places_[i] % stripe_rows};
  }

  [[nodiscard]] int sides() const { return held_[0].stripe == held_[1].stripe ? 1 : 2; }

  TileRow* add_tile(std::int32_t own, std::int32_t other);
  std::span<const TileLink> tiles_along(std::int32_t stripe);
  void copy_inner(int r);
  void store_inner();

  Storage storage_;
  TileKernels kernels_ = tile_kernels();
  Indices places_;  // of each row in the order of the stripes
  std::vector<Stripe> stripes_;
  std::vector<AlignedArray> slabs_;
  Index tiles_ = 0;
  std::vector<MarkedRow> marked_;
  std::vector<Entry> offers_;

  // The rows in hand.
  std::array<Place, 2> held_{};
  TileRow blank_{};
  Indices reached_;
  std::vector<RowPair::Piece> pieces_;
  RowPair rows_;
  std::vector<TileFill> fills_;
  TileRow* between_ = nullptr;  // the tile of their two stripes

  // Entry [s][r] is row r in the columns of the stripe of row s. These turn on both sides, so they
  // are copies, and the diagonal block is left out of them.
  std::array<std::array<TileRow, 2>, 2> inner_{};
};

TiledWorking::TiledWorking(const SparseMatrix& matrix, Storage storage)
    : WorkingMatrix(matrix.rows()),
      storage_(storage),
      places_(inverse({storage.order.begin(), storage.order.end()})),
      stripes_(round_up(matrix.rows(), stripe_rows) / stripe_rows),
      marked_(stripes_.size() + 1),
      reached_(stripes_.size() + 1),
      pieces_(stripes_.size(), {&blank_, &blank_}),
      rows_{{}, pieces_.data(), &blank_},
      fills_(stripes_.size() + 1) {
  blank_.fill(faint);
  const auto stripes = static_cast<std::int32_t>(stripes_.size());
  for (std::int32_t stripe = 0; stripe < stripes; ++stripe) add_tile(stripe, stripe);
  std::vector<TileRow*> tile_of(stripes);
  for (std::int32_t stripe = 0; stripe < stripes; ++stripe) {
    tile_of[stripe] = stripes_[stripe].links[0].tile;
    const Index end = std::min<Index>((stripe + Index{1}) * stripe_rows, matrix.rows());
    for (Index place = Index{stripe} * stripe_rows; place < end; ++place) {
      const Index i = storage.order[place];
      for (SparseMatrix::InnerIterator entry(matrix, i); entry; ++entry) {
        const auto [other, column] = place_of(entry.col());
        if (entry.col() == i) diagonal_[i] = entry.value();
        if (entry.col() == i || other < stripe) continue;
        if (tile_of[other] == nullptr) tile_of[other] = add_tile(stripe, other);
        tile_of[other][place % stripe_rows][column] = static_cast<float>(entry.value());
      }
    }
    for (const TileLink link : stripes_[stripe].links) tile_of[link.stripe] = nullptr;
  }
}

// It lies along its own stripe.
TileRow* TiledWorking::add_tile(std::int32_t own, std::int32_t other) {
  constexpr Index slab_doubles = slab_tiles * stripe_rows * sizeof(TileRow) / sizeof(double);
  if (tiles_ % slab_tiles == 0) slabs_.emplace_back(slab_doubles);
  TileRow* tile =
      reinterpret_cast<TileRow*>(slabs_.back().data()) + tiles_++ % slab_tiles * stripe_rows;
  std::fill_n(tile, stripe_rows, blank_);
  stripes_[own].links.push_back({tile, other});
  if (own == other) return tile;
  stripes_[other].links.push_back({tile, own});
  stripes_[other].crossed.push_back({tile, own});
  return tile;
}

std::span<const TileLink> TiledWorking::tiles_along(std::int32_t stripe) {
  auto& [links, crossed] = stripes_[stripe];
  kernels_.transpose(crossed);
  for (const TileLink link : crossed) stripes_[link.stripe].crossed.push_back({link.tile, stripe});
  crossed.clear();
  return links;
}

std::span<const TiledWorking::Entry> TiledWorking::offers(Index i, double share) {
  const auto [own, row] = place_of(i);
  const std::span<const TileLink> links = tiles_along(own);
  const float largest = kernels_.largest(links, row);
  withheld_ = largest < least_offer ? 0 : share * largest;
  const float least = std::max(least_offer, static_cast<float>(withheld_));
  offers_.clear();
  for (auto [values, stripe, columns] : kernels_.mark(links, row, least, marked_.data())) {
    for (; columns != 0; columns &= columns - 1) {
      const int j = std::countr_zero(columns);
      offers_.push_back({storage_.order[Index{stripe} * stripe_rows + j], now_, (*values)[j]});
    }
  }
  return offers_;
}

Block2 TiledWorking::load(std::int32_t first, std::int32_t second) {
  first_ = first;
  second_ = second;
  held_ = {place_of(first), place_of(second)};
  const auto [upper, lower] = held_;
  RowPair::Piece* const pieces = pieces_.data();
  std::int32_t* end = reached_.data();
  for (const TileLink link : tiles_along(upper.stripe)) {
    pieces[link.stripe][0] = link.tile + upper.row;
    *end++ = link.stripe;
  }
  if (pieces[lower.stripe][0] == &blank_) {
    pieces[lower.stripe][0] = add_tile(upper.stripe, lower.stripe) + upper.row;
    *end++ = lower.stripe;
  }
  between_ = pieces[lower.stripe][0] - upper.row;
  copy_inner(0);
  for (const TileLink link : tiles_along(lower.stripe)) {
    pieces[link.stripe][1] = link.tile + lower.row;
    *end = link.stripe;
    end += static_cast<int>(pieces[link.stripe][0] == &blank_);
  }
  copy_inner(1);
  rows_.stripes = {reached_.data(), end};
  nanoseconds_ += 40.0 * static_cast<double>(rows_.stripes.size() + 10);

  const double entry = std::exchange(inner_[0][1][upper.row], faint);
  inner_[sides() - 1][0][lower.row] = faint;
  block_ = {diagonal_[first_], entry, entry, diagonal_[second_]};
  return block_;
}

void TiledWorking::copy_inner(int r) {
  for (int side = 0; side < sides(); ++side) {
    TileRow*& row = pieces_[held_[side].stripe][r];
    inner_[side][r] = *row;
    row = &inner_[side][r];
  }
}

// `block_` has been turned, and `between_` lies along the second row's stripe.
void TiledWorking::store_inner() {
  const auto [upper, lower] = held_;
  inner_[0][1][upper.row] = inner_[sides() - 1][0][lower.row] =
      static_cast<float>(block_.a12) + faint;
  const auto set_column = [](TileRow* tile, int column, const TileRow& values) {
    for (int row = 0; row < stripe_rows; ++row) tile[row][column] = values[row];
  };
  for (int r = 0; r < 2; ++r) {
    TileRow* const tile = stripes_[held_[r].stripe].links[0].tile;
    const TileRow& values = inner_[r % sides()][r];
    tile[held_[r].row] = values;
    set_column(tile, held_[r].row, values);
  }
  if (sides() == 1) return;
  between_[lower.row] = inner_[0][1];
  set_column(between_, upper.row, inner_[1][0]);
}

Block2 TiledWorking::times(const WorkingMatrix& any) const {
  const auto sums = kernels_.products(rows_, static_cast<const TiledWorking&>(any).rows_);
  return {sums[0], sums[1], sums[2], sums[3]};
}

void TiledWorking::turn(const Block2& g) {
  const std::array<float, 4> by{static_cast<float>(g.a11), static_cast<float>(g.a21),
                                static_cast<float>(g.a12), static_cast<float>(g.a22)};
  const auto least = static_cast<float>(storage_.threshold * storage_.threshold);
  double small = 0;
  for (const auto& [values, stripe, r] :
       kernels_.sift(kernels_.turn(rows_, by, fills_.data()), least, small)) {
    if (2 * tiles_ * stripe_rows >= storage_.longest * std::ssize(stripes_)) {
      dropped_surplus_ += 2 * Eigen::Vector<float, stripe_rows>::Map(values.data()).squaredNorm();
    } else {
      add_tile(held_[r].stripe, stripe)[held_[r].row] = values;
    }
  }
  dropped_small_ += 2 * small;
  block_ = conjugated(block_, g);
  diagonal_[first_] = block_.a11;
  diagonal_[second_] = block_.a22;
  store_inner();
  turned_at_[first_] = turned_at_[second_] = ++now_;
  if (now_ % turns_between_checkpoints == 0) checkpoint();
}

double TiledWorking::kept_energy() {
  using Tile = Eigen::Matrix<float, stripe_rows, stripe_rows>;
  double sum = 0;
  for (const Stripe& stripe : stripes_) {
    sum += Tile::Map(stripe.links[0].tile->data()).squaredNorm();
    for (const TileLink link : stripe.crossed)
      sum += 2 * Tile::Map(link.tile->data()).squaredNorm();
  }
  return sum;
}

}  // namespace

std::unique_ptr<WorkingMatrix> tiled_working(const SparseMatrix& matrix, Storage storage) {
  return std::make_unique<TiledWorking>(matrix, storage);
}

}  // namespace fiedler::rotations
