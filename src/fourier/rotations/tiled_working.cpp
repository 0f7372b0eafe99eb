// The tiled working matrix, in single precision. Rows that are close in the graph form stripes of
// eight, and two stripes share one tile, or none while all their entries are small.
//
// A tile lies along the stripe that used it last, and is transposed when the other needs it. So a
// turn works on whole rows of tiles, and its columns follow by symmetry.
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "core/memory.hpp"
#include "core/progress.hpp"
#include "fourier/rotations/working_matrix.hpp"

namespace fiedler::rotations {
namespace {

using TileRow = Eigen::Array<float, stripe_rows, 1>;
using Tile = Eigen::Matrix<float, stripe_rows, stripe_rows>;  // a row of its stripe in each column

// Zeros start as this. Otherwise fill would fade into subnormal numbers, which are slow.
constexpr float faint = 1e-15F;

// Smaller entries may be rounding errors, so they are never offered.
constexpr float least_offer = 1e-7F;

constexpr Index slab_tiles = 1 << 14;

Eigen::Map<TileRow, Eigen::Aligned16> tile_row(float* entries) { return {entries, stripe_rows}; }

class TiledWorking final : public WorkingMatrix {
 public:
  TiledWorking(const SparseMatrix& matrix, Storage storage);

  std::span<const Entry> offers(Index i, double share) override;
  Block2 load(std::int32_t first, std::int32_t second) override;
  [[nodiscard]] Block2 times(const WorkingMatrix& any) const override;
  void turn(const Block2& g) override;
  double kept_energy() override;

 private:
  struct Link {
    std::int32_t stripe;  // the other one
    std::int32_t tile;
  };

  // The two rows in hand, in the columns of one stripe. A row without a tile there is `blank_`.
  struct Piece {
    std::array<float*, 2> rows;
    std::int32_t stripe;
  };

  [[nodiscard]] float* entries(std::int32_t tile) const {
    const auto number = static_cast<std::size_t>(tile);
    return reinterpret_cast<float*>(slabs_[number / slab_tiles].data()) +
           number % slab_tiles * Tile::SizeAtCompileTime;
  }

  // The entries of the row at this place.
  float* row_in(std::int32_t tile, std::uint32_t place) {
    if (owners_[tile] != place / stripe_rows) hand_over(tile, place / stripe_rows);
    return entries(tile) + place % stripe_rows * stripe_rows;
  }

  [[gnu::noinline]] void hand_over(std::int32_t tile, std::uint32_t stripe) {
    Eigen::Map<Tile, Eigen::Aligned16>(entries(tile)).transposeInPlace();
    owners_[tile] = stripe;
  }

  std::int32_t add_tile(std::int32_t own, std::int32_t other);
  void load_inner(std::int32_t between);
  void store_inner();
  void place_or_drop(const TileRow& values, std::uint32_t place, std::int32_t stripe);

  Storage storage_;
  Indices places_;  // of each row in the order of the stripes
  std::vector<AlignedArray> slabs_;
  std::vector<std::uint32_t> owners_;  // of each tile: the stripe that it lies along
  std::vector<std::vector<Link>>
      links_;  // of each stripe. Tile number s, on the diagonal, has none.
  std::vector<Entry> offers_;
  std::vector<float> largest_;

  std::array<std::uint32_t, 2> held_{};  // the places of the rows in hand
  std::vector<Piece> piece_space_;
  std::span<Piece> pieces_;
  Indices piece_of_;          // each stripe, or -1
  std::int32_t between_ = 0;  // the tile of the two stripes in hand
  Tile inner_;                // the pieces in those stripes, which turn on both sides
  TileRow blank_ = TileRow::Constant(faint);
};

TiledWorking::TiledWorking(const SparseMatrix& matrix, Storage storage)
    : WorkingMatrix(matrix.rows()),
      storage_(storage),
      places_(inverse({storage.order.begin(), storage.order.end()})),
      links_(round_up(matrix.rows(), stripe_rows) / stripe_rows),
      piece_space_(links_.size() + 2),
      piece_of_(links_.size(), -1) {
  const auto stripes = static_cast<std::int32_t>(links_.size());
  for (std::int32_t stripe = 0; stripe < stripes; ++stripe) add_tile(stripe, stripe);
  Indices tile_of(stripes, -1);
  for (std::int32_t stripe = 0; stripe < stripes; ++stripe) {
    tile_of[stripe] = stripe;
    const Index end = std::min<Index>((stripe + Index{1}) * stripe_rows, matrix.rows());
    for (Index place = Index{stripe} * stripe_rows; place < end; ++place) {
      const Index i = storage.order[place];
      for (SparseMatrix::InnerIterator entry(matrix, i); entry; ++entry) {
        const std::int32_t column = places_[entry.col()];
        const std::int32_t other = column / stripe_rows;
        if (entry.col() == i) diagonal_[i] = entry.value();
        if (entry.col() == i || other < stripe) continue;
        if (tile_of[other] < 0) tile_of[other] = add_tile(stripe, other);
        row_in(tile_of[other], place)[column % stripe_rows] = static_cast<float>(entry.value());
      }
    }
    for (const Link link : links_[stripe]) tile_of[link.stripe] = -1;
  }
}

std::int32_t TiledWorking::add_tile(std::int32_t own, std::int32_t other) {
  const auto tile = static_cast<std::int32_t>(owners_.size());
  if (tile % slab_tiles == 0) slabs_.emplace_back(slab_tiles * sizeof(Tile) / sizeof(double));
  std::fill_n(entries(tile), Tile::SizeAtCompileTime, faint);
  owners_.push_back(own);
  if (own == other) return tile;
  links_[own].push_back({other, tile});
  links_[other].push_back({own, tile});
  return tile;
}

std::span<const TiledWorking::Entry> TiledWorking::offers(Index i, double share) {
  const std::int32_t place = places_[i];
  const std::int32_t own = place / stripe_rows;
  const std::vector<Link>& links = links_[own];
  const auto link_at = [&](std::size_t k) { return k == 0 ? Link{own, own} : links[k - 1]; };
  largest_.resize(links.size() + 1);
  float largest = 0;
  for (std::size_t k = 0; k < largest_.size(); ++k) {
    largest_[k] = tile_row(row_in(link_at(k).tile, place)).abs().maxCoeff();
    largest = std::max(largest, largest_[k]);
  }
  withheld_ = largest < least_offer ? 0 : share * largest;
  const float least = std::max(least_offer, static_cast<float>(withheld_));
  offers_.clear();
  for (std::size_t k = 0; k < largest_.size(); ++k) {
    if (largest_[k] < least) continue;
    const float* row = row_in(link_at(k).tile, place);
    for (Index j = 0; j < stripe_rows; ++j) {
      if (std::abs(row[j]) < least) continue;
      offers_.push_back({storage_.order[Index{link_at(k).stripe} * stripe_rows + j], now_, row[j]});
    }
  }
  return offers_;
}

Block2 TiledWorking::load(std::int32_t first, std::int32_t second) {
  first_ = first;
  second_ = second;
  held_ = {static_cast<std::uint32_t>(places_[first]), static_cast<std::uint32_t>(places_[second])};
  const auto upper = static_cast<std::int32_t>(held_[0] / stripe_rows);
  const auto lower = static_cast<std::int32_t>(held_[1] / stripe_rows);
  Piece* const pieces = piece_space_.data();
  std::int32_t* const piece_of = piece_of_.data();
  std::int32_t count = upper == lower ? 1 : 2;
  std::int32_t between = upper == lower ? upper : -1;
  const Index apart = (Index{held_[1]} - Index{held_[0]}) * stripe_rows;
  for (const Link link : links_[upper]) {
    if (link.stripe == lower) {
      between = link.tile;
      continue;
    }
    float* row = row_in(link.tile, held_[0]);
    piece_of[link.stripe] = count;
    pieces[count++] = {{row, upper == lower ? row + apart : blank_.data()}, link.stripe};
  }
  for (const Link link : upper == lower ? std::span<Link>() : links_[lower]) {
    if (link.stripe == upper) continue;
    pieces[count] = {{blank_.data(), nullptr}, link.stripe};
    const std::int32_t known = piece_of[link.stripe];
    const std::int32_t piece = known < 0 ? count : known;
    count += known < 0 ? 1 : 0;
    pieces[piece_of[link.stripe] = piece].rows[1] = row_in(link.tile, held_[1]);
  }
  pieces_ = {pieces, pieces + count};
  load_inner(between < 0 ? add_tile(upper, lower) : between);
  nanoseconds_ += 40.0 * (count + 10);
  return block_;
}

// Column 2 s + r of `inner_` is row r in hand, in the columns of the stripe of row s in hand. The
// diagonal block is left out.
void TiledWorking::load_inner(std::int32_t between) {
  between_ = between;
  const int sides = held_[0] / stripe_rows == held_[1] / stripe_rows ? 1 : 2;
  for (int side = 0; side < sides; ++side) {
    const auto stripe = static_cast<std::int32_t>(held_[side] / stripe_rows);
    for (int r = 0; r < 2; ++r) {
      inner_.col(2 * side + r) = tile_row(row_in(r == side ? stripe : between, held_[r]));
    }
    piece_space_[side] = {{&inner_(0, 2 * side), &inner_(0, 2 * side + 1)}, stripe};
    piece_of_[stripe] = side;
  }
  const double entry = std::exchange(inner_(held_[0] % stripe_rows, 1), faint);
  inner_(held_[1] % stripe_rows, 2 * sides - 2) = faint;
  block_ = {diagonal_[first_], entry, entry, diagonal_[second_]};
}

// `block_` has been turned.
void TiledWorking::store_inner() {
  const int sides = held_[0] / stripe_rows == held_[1] / stripe_rows ? 1 : 2;
  inner_(held_[0] % stripe_rows, 1) = inner_(held_[1] % stripe_rows, 2 * sides - 2) =
      static_cast<float>(block_.a12) + faint;
  for (int side = 0; side < sides; ++side) {
    const auto stripe = static_cast<std::int32_t>(held_[side] / stripe_rows);
    for (int r = 0; r < 2; ++r) {
      const std::int32_t number = r == side ? stripe : between_;
      Eigen::Map<Tile> tile(entries(number));
      const bool along = owners_[number] == held_[r] / stripe_rows;
      if (along) tile.col(held_[r] % stripe_rows) = inner_.col(2 * side + r);
      if (!along || number == stripe) tile.row(held_[r] % stripe_rows) = inner_.col(2 * side + r);
    }
  }
}

Block2 TiledWorking::times(const WorkingMatrix& any) const {
  const auto& other = static_cast<const TiledWorking&>(any);
  std::array<TileRow, 4> sums;
  sums.fill(TileRow::Zero());
  for (const Piece& own : pieces_) {
    if (other.piece_of_[own.stripe] < 0) continue;
    const Piece& partner = other.pieces_[other.piece_of_[own.stripe]];
    for (int k = 0; k < 4; ++k)
      sums[k] += tile_row(own.rows[k / 2]) * tile_row(partner.rows[k % 2]);
  }
  return {sums[0].sum(), sums[1].sum(), sums[2].sum(), sums[3].sum()};
}

inline void TiledWorking::place_or_drop(const TileRow& values, std::uint32_t place,
                                        std::int32_t stripe) {
  const double energy = values.square().sum();
  if (energy < storage_.threshold * storage_.threshold) {
    dropped_small_ += 2 * energy;
  } else if (2 * std::ssize(owners_) * stripe_rows >= storage_.longest * std::ssize(links_)) {
    dropped_surplus_ += 2 * energy;
  } else {
    const std::int32_t tile = add_tile(static_cast<std::int32_t>(place / stripe_rows), stripe);
    tile_row(row_in(tile, place)) = values;
  }
}

void TiledWorking::turn(const Block2& g) {
  const std::array<float, 4> by{static_cast<float>(g.a11), static_cast<float>(g.a21),
                                static_cast<float>(g.a12), static_cast<float>(g.a22)};
  for (const Piece piece : pieces_) {
    piece_of_[piece.stripe] = -1;
    const TileRow x = tile_row(piece.rows[0]);
    const TileRow y = tile_row(piece.rows[1]);
    for (int r = 0; r < 2; ++r) {
      const TileRow turned = by[2 * r] * x + by[2 * r + 1] * y;
      if (piece.rows[r] == blank_.data()) {
        place_or_drop(turned, held_[r], piece.stripe);
      } else {
        tile_row(piece.rows[r]) = turned;
      }
    }
  }
  block_ = conjugated(block_, g);
  diagonal_[first_] = block_.a11;
  diagonal_[second_] = block_.a22;
  store_inner();
  turned_at_[first_] = turned_at_[second_] = ++now_;
  checkpoint();
}

double TiledWorking::kept_energy() {
  double sum = 0;
  for (std::int32_t tile = 0; tile < std::ssize(owners_); ++tile) {
    sum += (tile < std::ssize(links_) ? 1 : 2) * Tile::Map(entries(tile)).squaredNorm();
  }
  return sum;
}

}  // namespace

std::unique_ptr<WorkingMatrix> tiled_working(const SparseMatrix& matrix, Storage storage) {
  return std::make_unique<TiledWorking>(matrix, storage);
}

}  // namespace fiedler::rotations
