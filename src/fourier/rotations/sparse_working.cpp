// The sparse working matrix, which drops small entries.
//
// A turn rewrites its two rows, and appends their entries to the rows of their columns without
// looking for the old ones. Each entry carries its time, and is void once its column has turned
// again.
#include <hwy/cache_control.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/progress.hpp"
#include "fourier/rotations/working_matrix.hpp"

namespace fiedler::rotations {
namespace {

class SparseWorking final : public WorkingMatrix {
 public:
  SparseWorking(const SparseMatrix& matrix, Storage storage);

  std::span<const Entry> offers(Index i, double /*share*/) override { return row(i); }
  Block2 load(std::int32_t first, std::int32_t second) override;
  [[nodiscard]] Block2 times(const WorkingMatrix& any) const override;
  void turn(const Block2& g) override;
  double kept_energy() override;

 private:
  struct Pair {
    std::int32_t column;
    double first;
    double second;
  };

  // Entries are written past the end and then counted or not, which a std::vector forbids.
  struct Row {
    std::unique_ptr<Entry[]> entries;
    std::int32_t size = 0;
    std::int32_t capacity = 0;

    void reserve(Index room);
    void put(Entry entry, bool kept) {
      entries[size] = entry;
      size += kept ? 1 : 0;
    }
  };

  std::span<const Entry> row(Index i);
  Row& with_room(Index i);
  double turn_pairs(const Block2& g);
  void drop_below(double least);

  Storage storage_;
  std::vector<Row> rows_;
  std::vector<Pair> pair_space_;
  std::span<Pair> pairs_;  // the rows in hand, beside their diagonal block
  Indices place_;          // of each column in `pair_space_`, or -1
  std::vector<double> magnitudes_;
};

SparseWorking::SparseWorking(const SparseMatrix& matrix, Storage storage)
    : WorkingMatrix(matrix.rows()),
      storage_(storage),
      rows_(matrix.rows()),
      pair_space_(matrix.rows() + 1),
      place_(matrix.rows(), -1) {
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (SparseMatrix::InnerIterator entry(matrix, i); entry; ++entry) {
      if (entry.col() == i) {
        diagonal_[i] = entry.value();
      } else if (std::abs(entry.value()) >= storage.threshold) {
        with_room(i).put({entry.index(), 0, entry.value()}, true);
      } else {
        dropped_small_ += entry.value() * entry.value();
      }
    }
  }
}

void SparseWorking::Row::reserve(Index room) {
  if (room <= capacity) return;
  auto larger = std::make_unique_for_overwrite<Entry[]>(room);
  std::copy_n(entries.get(), size, larger.get());
  entries = std::move(larger);
  capacity = static_cast<std::int32_t>(room);
}

// The loops over entries have no branches, since each of their tests goes either way.
std::span<const SparseWorking::Entry> SparseWorking::row(Index i) {
  Row& own = rows_[i];
  Entry* const entries = own.entries.get();
  const std::int32_t* turned_at = turned_at_.data();
  std::int32_t kept = 0;
  for (const Entry entry : std::span(entries, own.size)) {
    entries[kept] = entry;
    kept += entry.time >= turned_at[entry.column] ? 1 : 0;
  }
  own.size = kept;
  return {entries, entries + kept};
}

// For two more entries.
inline SparseWorking::Row& SparseWorking::with_room(Index i) {
  Row& own = rows_[i];
  if (own.size + 2 > own.capacity) {
    const Index valid = std::ssize(row(i));
    if (3 * valid + 12 > 2 * own.capacity) own.reserve(2 * valid + 8);
  }
  return own;
}

Block2 SparseWorking::load(std::int32_t first, std::int32_t second) {
  first_ = first;
  second_ = second;
  Pair* const pairs = pair_space_.data();
  std::int32_t* const places = place_.data();
  // The diagonal block passes through the first two places.
  pairs[0] = {first, 0, 0};
  pairs[1] = {second, 0, 0};
  std::int32_t count = 2;
  for (const Entry entry : row(first)) {
    const std::int32_t place = entry.column == second ? 1 : count++;
    pairs[places[entry.column] = place] = {entry.column, entry.value, 0};
  }
  places[first] = 0;
  for (const Entry entry : row(second)) {
    pairs[count] = {entry.column, 0, 0};
    const std::int32_t known = places[entry.column];
    const std::int32_t place = known < 0 ? count : known;
    count += known < 0 ? 1 : 0;
    pairs[places[entry.column] = place].second = entry.value;
  }
  places[first] = places[second] = -1;
  pairs_ = {pairs + 2, pairs + count};
  nanoseconds_ += 100.0 * (count + 6);
  return block_ = {diagonal_[first], pairs[1].first, pairs[1].first, diagonal_[second]};
}

Block2 SparseWorking::times(const WorkingMatrix& any) const {
  const auto& other = static_cast<const SparseWorking&>(any);
  Block2 product{};
  for (const Pair& own : pairs_) {
    if (other.place_[own.column] < 0) continue;
    const Pair& partner = other.pair_space_[other.place_[own.column]];
    product.a11 += own.first * partner.first;
    product.a12 += own.first * partner.second;
    product.a21 += own.second * partner.first;
    product.a22 += own.second * partner.second;
  }
  return product;
}

// Returns the smallest magnitude to keep.
double SparseWorking::turn_pairs(const Block2& g) {
  for (Pair& pair : pairs_) {
    place_[pair.column] = -1;
    pair = {pair.column, g.a11 * pair.first + g.a21 * pair.second,
            g.a12 * pair.first + g.a22 * pair.second};
  }
  if (std::ssize(pairs_) <= storage_.longest) return storage_.threshold;
  magnitudes_.clear();
  for (const Pair& pair : pairs_) {
    for (const double magnitude : {std::abs(pair.first), std::abs(pair.second)}) {
      if (magnitude >= storage_.threshold) magnitudes_.push_back(magnitude);
    }
  }
  if (std::ssize(magnitudes_) <= 2 * storage_.longest) return storage_.threshold;
  const auto first_dropped = magnitudes_.end() - 2 * storage_.longest - 1;
  std::ranges::nth_element(magnitudes_, first_dropped);
  return std::nextafter(*first_dropped, INFINITY);
}

// Small entries become 0, and pairs of zeros go.
void SparseWorking::drop_below(double least) {
  double small = 0;
  double all = 0;
  const auto cut = [&, threshold = storage_.threshold](double value) {
    const double kept = value * static_cast<double>(std::abs(value) >= least);
    const double square = (value - kept) * (value - kept);
    all += square;
    small += square * static_cast<double>(std::abs(value) < threshold);
    return kept;
  };
  std::size_t count = 0;
  for (const Pair pair : pairs_) {
    const Pair kept{pair.column, cut(pair.first), cut(pair.second)};
    pairs_[count] = kept;
    count += std::abs(kept.first) + std::abs(kept.second) > 0 ? 1 : 0;
  }
  pairs_ = pairs_.first(count);
  dropped_small_ += 2 * small;
  dropped_surplus_ += 2 * (all - small);
}

void SparseWorking::turn(const Block2& g) {
  constexpr std::size_t ahead = 6;
  drop_below(turn_pairs(g));
  const std::int32_t now = turned_at_[first_] = turned_at_[second_] = ++now_;
  const Block2 block = conjugated(block_, g);
  diagonal_[first_] = block.a11;
  diagonal_[second_] = block.a22;
  const bool joined = std::abs(block.a12) >= storage_.threshold;
  if (!joined) dropped_small_ += 2 * block.a12 * block.a12;
  const auto rewrite = [&](std::int32_t i, std::int32_t other, double Pair::*value) {
    Row own = std::move(rows_[i]);
    own.size = 0;
    if (own.capacity < std::ssize(pairs_) + 2) own.reserve(std::ssize(pairs_) * 3 / 2 + 8);
    for (const Pair& pair : pairs_) own.put({pair.column, now, pair.*value}, pair.*value != 0);
    own.put({other, now, block.a12}, joined);
    rows_[i] = std::move(own);
  };
  rewrite(first_, second_, &Pair::first);
  rewrite(second_, first_, &Pair::second);
  for (std::size_t k = 0; k < pairs_.size(); ++k) {
    const Row& later = rows_[pairs_[std::min(k + ahead, pairs_.size() - 1)].column];
    hwy::Prefetch(later.entries.get() + later.size + 1);
    const Pair pair = pairs_[k];
    Row& other = with_room(pair.column);
    other.put({first_, now, pair.first}, pair.first != 0);
    other.put({second_, now, pair.second}, pair.second != 0);
  }
  checkpoint();
}

double SparseWorking::kept_energy() {
  double sum = 0;
  for (Index i = 0; i < diagonal_.size(); ++i) {
    for (const Entry& entry : row(i)) sum += entry.value * entry.value;
  }
  return sum;
}

}  // namespace

std::unique_ptr<WorkingMatrix> sparse_working(const SparseMatrix& matrix, Storage storage) {
  return std::make_unique<SparseWorking>(matrix, storage);
}

}  // namespace fiedler::rotations
