#include "core/ranks/shared_rows.hpp"

#include <algorithm>

#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "core/sparse_assembly.hpp"
#include "core/sparse_tools.hpp"

namespace fiedler {
namespace {

using Entry = SparseMatrix::InnerIterator;

// rewrite(row, entry) for each entry.
template <class Rewrite>
std::vector<Triplet> list_entries(const SparseMatrix& rows, const Rewrite& rewrite) {
  std::vector<Triplet> entries;
  entries.reserve(rows.nonZeros());
  for (Index row = 0; row < rows.rows(); ++row) {
    for (Entry entry(rows, row); entry; ++entry) entries.push_back(rewrite(row, entry));
  }
  return entries;
}

// Sends each entry to the rank that has its row, and gives this rank's rows.
SparseMatrix collect_rows(const Ranks& ranks, Index own_rows, std::vector<Triplet> entries) {
  const std::vector<Index> starts = across::starts(ranks, own_rows);
  Indices owners;
  owners.reserve(entries.size());
  for (Triplet& entry : entries) {
    entry.row -=
        static_cast<std::int32_t>(starts[owners.emplace_back(across::owner(starts, entry.row))]);
  }
  entries = Route(ranks, owners).send(entries);
  SparseMatrix rows;
  compress(own_rows, starts.back(), entries, {}, rows);
  return rows;
}

}  // namespace

SparseMatrix transposed_rows(const Ranks& ranks, const SparseMatrix& rows) {
  if (!ranks.several()) return rows.transpose();
  const Index first = across::starts(ranks, rows.rows())[ranks.rank()];
  const auto mirrored = [&](Index row, const Entry& entry) {
    return Triplet{entry.index(), static_cast<std::int32_t>(first + row), entry.value()};
  };
  return collect_rows(ranks, rows.rows(), list_entries(rows, mirrored));
}

Index check_square(const Ranks& ranks, const SparseMatrix& rows, std::string_view what) {
  if (!ranks.several()) {
    check_square(rows, what);
    return 0;
  }
  const std::vector<Index> starts = across::starts(ranks, rows.rows());
  if (starts.back() < 1 || rows.cols() != starts.back()) {
    refuse(
        "{} has {} columns on rank {}, and {} rows on all ranks together; they must be equal, and "
        "at least 1",
        what, rows.cols(), ranks.rank(), starts.back());
  }
  check_finite_entries(rows, starts[ranks.rank()], what);
  return starts[ranks.rank()];
}

SparseMatrix checked_symmetric(const Ranks& ranks, const SparseMatrix& rows, std::string_view what,
                               std::string_view advice) {
  if (!ranks.several()) return checked_symmetric(rows, what, advice);
  const Index first = check_square(ranks, rows, what);
  return mean_with_mirror(rows, transposed_rows(ranks, rows), first, what, advice);
}

Placement place_rows(const Ranks& ranks, std::span<const int> owners, SparseMatrix& rows) {
  if (!ranks.several()) return {};
  if (!owners.empty() && std::ssize(owners) != rows.rows()) {
    refuse("owners has {} entries on rank {}; it must have {}, one for each row, or none",
           owners.size(), ranks.rank(), rows.rows());
  }
  for (const int owner : owners) check_range(owner, 0, ranks.count() - 1, "an entry of owners");
  Placement placement(ranks, owners.empty() ? Indices(rows.rows(), ranks.rank())
                                            : Indices(owners.begin(), owners.end()));
  if (across::all(ranks, owners.empty())) return placement;

  const Index held = std::ssize(placement.numbers());
  const Index first_place = across::starts(ranks, held)[ranks.rank()];
  const Labels given_places = placement.labels_to_given(
      Labels::NullaryExpr(held, [&](Index row) { return first_place + row; }));
  const Indices places(given_places.begin(), given_places.end());
  const ForeignColumns foreign(ranks, rows);
  const Indices foreign_places = Route(ranks, foreign.asked_rows, foreign.askers).send(places);
  std::vector<Triplet> entries = list_entries(rows, [&](Index row, const Entry& entry) {
    const Index own = entry.col() - foreign.first_own;
    const bool is_own = own >= 0 && own < rows.rows();
    return Triplet{places[row], is_own ? places[own] : foreign_places[foreign.place(entry.col())],
                   entry.value()};
  });
  SparseMatrix().swap(rows);
  collect_rows(ranks, held, std::move(entries)).swap(rows);
  return placement;
}

ForeignColumns::ForeignColumns(const Ranks& ranks, const SparseMatrix& rows) {
  const std::vector<Index> starts = across::starts(ranks, rows.rows());
  first_own = starts[ranks.rank()];
  for (Index row = 0; row < rows.rows(); ++row) {
    for (Entry entry(rows, row); entry; ++entry) {
      if (entry.col() < first_own || entry.col() >= first_own + rows.rows()) {
        columns.push_back(entry.index());
      }
    }
  }
  std::ranges::sort(columns);
  columns.erase(std::unique(columns.begin(), columns.end()), columns.end());

  Indices owners;
  for (const std::int32_t column : columns) owners.push_back(across::owner(starts, column));
  const Route requests(ranks, owners);
  asked_rows = requests.send(columns);
  for (std::int32_t& row : asked_rows) row -= static_cast<std::int32_t>(first_own);
  askers = requests.sources();
}

Index ForeignColumns::place(Index column) const {
  return std::ranges::lower_bound(columns, column) - columns.begin();
}

}  // namespace fiedler
