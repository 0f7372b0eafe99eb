// Sums, extremes and lists across all ranks. All call them together and get the same result. On
// one rank they cost nothing. Solvers and tasks use them through row_space.hpp.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/ranks/transport.hpp"
#include "fiedler/ranks.hpp"
#include "fiedler/types.hpp"

namespace fiedler::across {

void reduce(const Ranks& ranks, std::span<double> values, Reduction reduction);
void exchange(const Ranks& ranks, std::span<const Outgoing> sent,
              std::span<const Incoming> received);

/// Of numbers that a double holds exactly.
template <class Number>
Number sum(const Ranks& ranks, Number own) {
  auto value = static_cast<double>(own);
  reduce(ranks, {&value, 1}, Reduction::sum);
  return static_cast<Number>(value);
}

template <class Number>
Number max(const Ranks& ranks, Number own) {
  auto value = static_cast<double>(own);
  reduce(ranks, {&value, 1}, Reduction::max);
  return static_cast<Number>(value);
}

template <class Number>
Number min(const Ranks& ranks, Number own) {
  return -max(ranks, -own);
}

inline bool any(const Ranks& ranks, bool own) { return max(ranks, own); }
inline bool all(const Ranks& ranks, bool own) { return !any(ranks, !own); }

/// These three go entry by entry, over matrices of one shape.
Matrix sums(const Ranks& ranks, Matrix own);
Matrix maxima(const Ranks& ranks, Matrix own);
Matrix minima(const Ranks& ranks, const Matrix& own);

/// Each rank's number.
Vector each(const Ranks& ranks, double own);

/// Where each rank's rows start if they are numbered share after share, and where the last end.
std::vector<Index> starts(const Ranks& ranks, Index own_rows);

/// The rank that has this row.
int owner(const std::vector<Index>& starts, Index row);

/// The ranks' bytes, one after the other, on all ranks or on the rank `only`.
std::string gather_bytes(const Ranks& ranks, std::span<const std::byte> own, int only = -1);

template <class Item>
std::vector<Item> gather(const Ranks& ranks, std::vector<Item> own) {
  if (!ranks.several()) return own;
  const std::string bytes = gather_bytes(ranks, std::as_bytes(std::span(own)));
  own.resize(bytes.size() / sizeof(Item));
  bytes.copy(reinterpret_cast<char*>(own.data()), bytes.size());
  return own;
}

std::vector<std::string> gather(const Ranks& ranks, const std::vector<std::string>& own,
                                int only = -1);

/// The ranks' rows, one below the other. It is meant for samples.
Matrix stack(const Ranks& ranks, Matrix own, int only = -1);

/// The value at this place, counted from 0, among all ranks' values in ascending order. They must
/// not be negative.
double nth_smallest(const Ranks& ranks, Vector own, Index place);

}  // namespace fiedler::across
