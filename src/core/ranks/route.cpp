#include "core/ranks/route.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "core/check.hpp"
#include "core/ranks/across.hpp"

namespace fiedler {
namespace {

// More doubles in a message save meetings, and take longer buffers.
constexpr Index buffered_doubles = 1 << 19;

}  // namespace

Route::Route(const Ranks& ranks, const Indices& rows, const Indices& destinations)
    : Route(ranks, destinations) {
  rows_ = pick(rows, rows_);
}

Route::Route(const Ranks& ranks, const Indices& destinations)
    : ranks_(ranks),
      rows_(destinations.size()),
      row_starts_(ranks.count() + 1),
      arrival_starts_(ranks.count() + 1) {
  for (const std::int32_t rank : destinations) ++row_starts_[rank + 1];
  std::vector<Index> one_each(ranks.count() + 1);
  std::iota(one_each.begin(), one_each.end(), 0);
  move(&row_starts_[1], one_each, &arrival_starts_[1], one_each, sizeof(Index));
  for (auto* counts : {&row_starts_, &arrival_starts_}) {
    std::partial_sum(counts->begin(), counts->end(), counts->begin());
  }
  check_range(arrivals(), 0, std::numeric_limits<std::int32_t>::max(),
              "the number of rows that one rank receives");

  std::vector<Index> next = row_starts_;
  for (std::int32_t row = 0; row < std::ssize(destinations); ++row) {
    rows_[next[destinations[row]]++] = row;
  }
  const Index longest = across::max(ranks, std::max({std::ssize(rows_), arrivals(), Index{1}}));
  batch_ = std::max<Index>(buffered_doubles / longest, 1);
}

Indices Route::sources() const {
  Indices result;
  for (int rank = 0; rank < ranks_.count(); ++rank) result.resize(arrival_starts_[rank + 1], rank);
  return result;
}

void Route::move(const void* from, const std::vector<Index>& from_starts, void* to,
                 const std::vector<Index>& to_starts, Index bytes) const {
  const auto part = [&](auto* data, const std::vector<Index>& starts, int peer) {
    return std::span(data + starts[peer] * bytes, data + starts[peer + 1] * bytes);
  };
  std::vector<Outgoing> sent;
  std::vector<Incoming> received;
  for (int peer = 0; peer < ranks_.count(); ++peer) {
    sent.push_back({peer, part(static_cast<const std::byte*>(from), from_starts, peer)});
    received.push_back({peer, part(static_cast<std::byte*>(to), to_starts, peer)});
  }
  across::exchange(ranks_, sent, received);
}

void Route::forward(const void* leaving, void* arriving, Index bytes) const {
  move(leaving, row_starts_, arriving, arrival_starts_, bytes);
}

void Route::backward(const void* answers, void* returning, Index bytes) const {
  move(answers, arrival_starts_, returning, row_starts_, bytes);
}

Matrix Route::send(const View& by_row) const {
  Matrix arrived = allocate(arrivals(), by_row.cols());
  Matrix leaving;
  Matrix arriving;
  for (Index first = 0; first < by_row.cols(); first += batch_) {
    const Index count = std::min(batch_, by_row.cols() - first);
    leaving.resize(count, std::ssize(rows_));
    arriving.resize(count, arrivals());
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < leaving.cols(); ++i) leaving(j, i) = by_row(rows_[i], first + j);
    }
    forward(leaving.data(), arriving.data(), count * Index{sizeof(double)});
    for (Index j = 0; j < count && arrivals() > 0; ++j) arrived.col(first + j) = arriving.row(j);
  }
  return arrived;
}

void Route::add_answers(const ConstBlock& by_arrival, Block by_row) const {
  Matrix answers;
  Matrix returning;
  for (Index first = 0; first < by_row.cols(); first += batch_) {
    const Index count = std::min(batch_, by_row.cols() - first);
    answers.resize(count, arrivals());
    returning.resize(count, std::ssize(rows_));
    for (Index j = 0; j < count && arrivals() > 0; ++j) answers.row(j) = by_arrival.col(first + j);
    backward(answers.data(), returning.data(), count * Index{sizeof(double)});
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < returning.cols(); ++i) by_row(rows_[i], first + j) += returning(j, i);
    }
  }
}

}  // namespace fiedler
