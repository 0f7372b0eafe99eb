#include "core/sparse_product.hpp"

#include <algorithm>
#include <numeric>
#include <optional>

#include "core/costs.hpp"
#include "core/device.hpp"
#include "fiedler/runtime.hpp"

namespace fiedler {
namespace {

constexpr Index height = SparseSlices::height;

// Rows are sorted by length within windows. A longer window pads less, and scatters the rows more.
constexpr Index window = 128;

// The value of all entries that the slices hold, if there is one, as in a graph with unit weights.
std::optional<double> common_value(const SparseMatrix& matrix, bool square) {
  std::optional<double> common;
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      if (square && entry.col() == row) continue;
      if (common && *common != entry.value()) return {};
      common = entry.value();
    }
  }
  return common.value_or(1);
}

Indices row_lengths(const SparseMatrix& matrix, bool square) {
  Indices lengths(matrix.rows());
  for_each_share(matrix.rows(), 8, [&](Range rows) {
    for (Index row = rows.begin; row < rows.end; ++row) {
      std::int32_t length = 0;
      for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
        length += static_cast<std::int32_t>(!square || entry.col() != row);
      }
      lengths[row] = length;
    }
  });
  return lengths;
}

}  // namespace

SparseProduct::SparseProduct(const SparseMatrix& matrix) : rows_(matrix.rows()) {
  const bool square = matrix.rows() == matrix.cols();
  const Indices lengths = row_lengths(matrix, square);
  Indices& rows = slices_.rows;
  rows.resize(rows_);
  std::iota(rows.begin(), rows.end(), 0);
  for_each_share((rows_ + window - 1) / window, 20.0 * window, [&](Range windows) {
    for (Index first = windows.begin * window; first < windows.end * window; first += window) {
      std::ranges::sort(rows.begin() + first, rows.begin() + std::min(rows_, first + window), {},
                        [&](std::int32_t row) { return row - (Index{lengths[row]} << 32); });
    }
  });
  for (Index first = 0; first < rows_; first += height) {
    slices_.starts.push_back(slices_.starts.back() + height * lengths[rows[first]]);
  }
  rows.resize(round_up(rows_, height), -1);

  // Without values, padding points at the row itself and the diagonal takes that back. So that
  // this costs no digits, a row must not be padded to many times its length.
  std::optional<double> common = square ? common_value(matrix, square) : std::nullopt;
  constexpr Index longest_bare_padding = 64;
  for (Index place = 0; place < rows_ && common; ++place) {
    if (lengths[rows[place / height * height]] - lengths[rows[place]] > longest_bare_padding) {
      common.reset();
    }
  }
  slices_.common_value = common.value_or(1);
  slices_.columns.resize(slices_.starts.back() + SparseSlices::spare_columns);
  slices_.values.resize(common ? 0 : slices_.starts.back());
  slices_.diagonal.resize(square ? rows.size() : 0);
  for_each_share(rows_, 50, [&](Range range) {
    for (Index place = range.begin; place < range.end; ++place) {
      const std::int32_t row = rows[place];
      Index next = slices_.starts[place / height] + place % height;
      for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
        if (square && entry.col() == row) {
          slices_.diagonal[place] += entry.value();
          continue;
        }
        slices_.columns[next] = entry.index();
        if (!common) slices_.values[next] = entry.value();
        next += height;
      }
      const Index padding = (slices_.starts[place / height + 1] - next + height - 1) / height;
      for (Index i = 0; i < padding; ++i) slices_.columns[next + i * height] = square ? row : 0;
      if (common) slices_.diagonal[place] -= static_cast<double>(padding) * *common;
    }
  });
}

double SparseProduct::nanoseconds() const {
  return costs::panel_entry * static_cast<double>(slices_.starts.back()) +
         costs::panel_row * static_cast<double>(rows_);
}

double SparseProduct::step_nanoseconds(Index steps) const {
  if (chosen_card() == nullptr || steps < 1) return nanoseconds();
  // From the bandwidths of an H100's memory and bus.
  const auto rows = static_cast<double>(rows_);
  const double step = 4000 + 0.1 * rows + 0.005 * static_cast<double>(slices_.starts.back());
  const double transfers = 50'000 + 5 * rows;
  return std::min(nanoseconds(),
                  parts_for(nanoseconds()) * (step + transfers / static_cast<double>(steps)));
}

std::shared_ptr<const cuda::Recurrence> SparseProduct::on_card(Index steps) const {
  static_assert(cuda::Slices::height == height);
  const cuda::Card* card = chosen_card();
  if (card == nullptr || !gains_on_card(steps)) return nullptr;
  const std::scoped_lock lock(card_copy_->mutex);
  if (card_copy_->card != card) {
    card_copy_->recurrence =
        card->recurrence({rows_, slices_.rows.data(), slices_.starts.data(), slices_.columns.data(),
                          slices_.values.empty() ? nullptr : slices_.values.data(),
                          slices_.common_value, slices_.diagonal.data()});
    card_copy_->card = card;
  }
  return card_copy_->recurrence;
}

void SparseProduct::update(const Panel& x, const Update& terms, Panel& y) const {
  const std::vector<Index>& starts = slices_.starts;
  // A row weighs as much as a few entries.
  const auto work_before = [&](const Index& start) {
    return start + 8 * height * (&start - starts.data());
  };
  const auto slice_at = [&](Index work) {
    return std::ranges::lower_bound(starts, work, {}, work_before) - starts.begin();
  };
  const std::vector<Range> shares = fine_shares(
      work_before(starts.back()), nanoseconds() * static_cast<double>(8 + x.width()) / 16);
  for_each_part(static_cast<int>(shares.size()), [&](int part) {
    update_slices(slices_, {slice_at(shares[part].begin), slice_at(shares[part].end)}, x, terms, y);
  });
}

}  // namespace fiedler
