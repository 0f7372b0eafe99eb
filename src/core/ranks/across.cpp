#include "core/ranks/across.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>

#include "core/ranks/joined.hpp"
#include "core/ranks/meeting.hpp"

namespace fiedler::across {
namespace {

constexpr Index exchange_step = 1;  // a reduction's step is larger, and tells its length

Matrix reduced(const Ranks& ranks, Matrix values, Reduction reduction) {
  reduce(ranks, {values.data(), static_cast<std::size_t>(values.size())}, reduction);
  return values;
}

}  // namespace

void reduce(const Ranks& ranks, std::span<double> values, Reduction reduction) {
  if (!ranks.several()) return;
  meet(ranks, 2 * (1 + std::ssize(values)) + (reduction == Reduction::sum ? 0 : 1));
  ranks.transport().bytes_sent += 2 * static_cast<double>(values.size_bytes());
  if (!values.empty()) ranks.transport().reduce(values, reduction);
}

void exchange(const Ranks& ranks, std::span<const Outgoing> sent,
              std::span<const Incoming> received) {
  meet(ranks, exchange_step);
  for (const auto& [peer, bytes] : sent) {
    if (peer != ranks.rank()) ranks.transport().bytes_sent += static_cast<double>(bytes.size());
  }
  ranks.transport().exchange(sent, received);
}

Matrix sums(const Ranks& ranks, Matrix own) {
  return reduced(ranks, std::move(own), Reduction::sum);
}

Matrix maxima(const Ranks& ranks, Matrix own) {
  return reduced(ranks, std::move(own), Reduction::max);
}

Matrix minima(const Ranks& ranks, const Matrix& own) { return -maxima(ranks, -own); }

Vector each(const Ranks& ranks, double own) {
  Vector values = Vector::Zero(ranks.count());
  values[ranks.rank()] = own;
  return sums(ranks, values);
}

std::vector<Index> starts(const Ranks& ranks, Index own_rows) {
  std::vector<Index> result{0};
  for (const double rows : each(ranks, static_cast<double>(own_rows))) {
    result.push_back(result.back() + static_cast<Index>(rows));
  }
  return result;
}

int owner(const std::vector<Index>& starts, Index row) {
  return static_cast<int>(std::ranges::upper_bound(starts, row) - starts.begin()) - 1;
}

std::string gather_bytes(const Ranks& ranks, std::span<const std::byte> own, int only) {
  if (!ranks.several()) return {reinterpret_cast<const char*>(own.data()), own.size()};
  const std::vector<Index> firsts = starts(ranks, std::ssize(own));
  const bool receives = only < 0 || only == ranks.rank();
  std::string whole(receives ? firsts.back() : 0, '\0');
  const auto room = std::as_writable_bytes(std::span(whole));
  std::vector<Outgoing> sent;
  std::vector<Incoming> received;
  for (int peer = 0; peer < ranks.count(); ++peer) {
    if (only < 0 || only == peer) sent.push_back({peer, own});
    if (!receives) continue;
    received.push_back({peer, room.subspan(firsts[peer], firsts[peer + 1] - firsts[peer])});
  }
  exchange(ranks, sent, received);
  return whole;
}

std::vector<std::string> gather(const Ranks& ranks, const std::vector<std::string>& own, int only) {
  Joined joined(own);
  joined.lengths = stack(ranks, joined.lengths.cast<double>(), only).cast<Index>();
  joined.bytes = gather_bytes(ranks, std::as_bytes(std::span(joined.bytes)), only);
  return joined.texts();
}

Matrix stack(const Ranks& ranks, Matrix own, int only) {
  if (!ranks.several()) return own;
  const Index columns = own.cols();
  own.transposeInPlace();
  const std::string bytes =
      gather_bytes(ranks, std::as_bytes(std::span(own.data(), own.size())), only);
  own.resize(columns, std::ssize(bytes) / Index{sizeof(double)} / std::max<Index>(columns, 1));
  bytes.copy(reinterpret_cast<char*>(own.data()), bytes.size());
  return own.transpose();
}

// Such doubles sort as their bits do. Each round settles one byte, and drops the other values.
double nth_smallest(const Ranks& ranks, Vector own, Index place) {
  if (!ranks.several()) {
    std::nth_element(own.begin(), own.begin() + place, own.end());
    return own[place];
  }
  std::uint64_t found = 0;
  auto left = static_cast<double>(place);
  std::span values(own.data(), own.size());
  for (int shift = 56; shift >= 0; shift -= 8) {
    const auto digit = [&](double value) {
      return static_cast<Index>(std::bit_cast<std::uint64_t>(value) >> shift & 255U);
    };
    Vector counts = Vector::Zero(256);
    for (const double value : values) counts[digit(value)] += 1;
    counts = sums(ranks, counts);
    Index chosen = 0;
    while (left >= counts[chosen]) left -= counts[chosen++];
    found |= static_cast<std::uint64_t>(chosen) << shift;
    const auto differs = [&](double value) { return digit(value) != chosen; };
    values = {values.begin(), std::remove_if(values.begin(), values.end(), differs)};
  }
  return std::bit_cast<double>(found);
}

}  // namespace fiedler::across
