#include "fourier/local.hpp"

#include <algorithm>
#include <bit>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/sparse_tools.hpp"

namespace fiedler {
namespace {

constexpr std::uint32_t word = 64;

FactorLinks::Side link(std::span<const Factor> factors, Index rows, bool ascending) {
  const auto count = static_cast<std::int32_t>(factors.size());
  FactorLinks::Side side{Indices(rows, -1), {factors.size(), {-1, -1}}};
  for (std::int32_t turn = count - 1; turn >= 0; --turn) {
    const Factor& factor = factors[ascending ? turn : count - 1 - turn];
    side.next[turn] = {side.starts[factor.first], side.starts[factor.second]};
    side.starts[factor.first] = side.starts[factor.second] = turn;
  }
  return side;
}

}  // namespace

FactorLinks::FactorLinks(std::span<const Factor> all, Index rows)
    : factors(all), ascending(link(all, rows, true)), descending(link(all, rows, false)) {}

LocalColumns::LocalColumns(Index rows) : values_(rows, Row::Zero()), listed_(rows) {}

LocalColumns::Row& LocalColumns::reach(std::int32_t row) {
  if (listed_[row] == 0) rows_.push_back(row);
  listed_[row] = 1;
  return values_[row];
}

void LocalColumns::start(std::span<const std::int32_t> columns) {
  for (const std::int32_t row : rows_) {
    values_[row].setZero();
    listed_[row] = 0;
  }
  rows_.clear();
  for (Index v = 0; const std::int32_t column : columns) reach(column)[v++] = 1;
}

inline void LocalColumns::await(std::int32_t turn) {
  if (turn < 0) return;
  const auto place = static_cast<std::uint32_t>(turn);
  waiting_[place / word] |= std::uint64_t{1} << (place % word);
  busy_[place / word / word] |= std::uint64_t{1} << (place / word % word);
}

// A live row waits for its next factor, which always comes later than the one in hand.
void LocalColumns::apply(const FactorLinks& links, Way way, double threshold) {
  const FactorLinks::Side& side = way == Way::inverse ? links.ascending : links.descending;
  const std::size_t count = links.factors.size();
  waiting_.resize(count / word + 1);
  busy_.resize(count / word / word + 1);
  for (const std::int32_t row : rows_) {
    if (values_[row].abs().maxCoeff() > threshold) await(side.starts[row]);
  }
  const auto put = [&](std::int32_t row, const Row& value, std::int32_t next) {
    if (value.abs().maxCoeff() > threshold) {
      reach(row) = value;
      await(next);
    } else {
      values_[row].setZero();
    }
  };
  for (std::size_t upper = 0; upper < busy_.size(); ++upper) {
    while (busy_[upper] != 0) {
      const std::size_t lower = upper * word + std::countr_zero(busy_[upper]);
      for (std::uint64_t& bits = waiting_[lower]; bits != 0; bits &= bits - 1) {
        const std::size_t turn = lower * word + std::countr_zero(bits);
        const Factor& factor = links.factors[way == Way::inverse ? turn : count - 1 - turn];
        Block2 g = block_of(factor);
        if (way != Way::plain) g = way == Way::inverse ? g.inverse() : g.inverse().transposed();
        const Row x = values_[factor.first];
        const Row y = values_[factor.second];
        put(factor.first, g.a11 * x + g.a12 * y, side.next[turn][0]);
        put(factor.second, g.a21 * x + g.a22 * y, side.next[turn][1]);
        ++steps_;
      }
      busy_[upper] &= busy_[upper] - 1;
    }
  }
}

void LocalColumns::take_transposed_product(const SparseMatrix& matrix, const LocalColumns& other) {
  start({});
  for (const std::int32_t row : other.rows()) {
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      reach(entry.index()) += entry.value() * other[row];
      ++steps_;
    }
  }
}

// Each group grows breadth first, from seeds that follow one another through the graph.
ColumnGroups::ColumnGroups(const SparseMatrix& matrix) {
  constexpr std::size_t width = LocalColumns::width;
  std::vector<bool> taken(matrix.rows());
  for (const std::int32_t seed : locality_order(matrix).rows) {
    if (taken[seed]) continue;
    const std::size_t end = (order_.size() / width + 1) * width;
    taken[seed] = true;
    order_.push_back(seed);
    for (std::size_t k = order_.size() - 1; k < order_.size(); ++k) {
      for (SparseMatrix::InnerIterator entry(matrix, order_[k]); entry && order_.size() < end;
           ++entry) {
        if (!taken[entry.col()]) order_.push_back(entry.index());
        taken[entry.col()] = true;
      }
    }
  }
}

Index ColumnGroups::count() const {
  return (std::ssize(order_) + LocalColumns::width - 1) / LocalColumns::width;
}

std::span<const std::int32_t> ColumnGroups::group(Index number) const {
  const Index first = number * LocalColumns::width;
  return std::span(order_).subspan(first,
                                   std::min(LocalColumns::width, std::ssize(order_) - first));
}

void ColumnGroups::for_each(const Visit& visit) const {
  constexpr double nanoseconds_a_group = 1e5;
  for_each_share(count(), nanoseconds_a_group, [&](Range range) {
    LocalColumns first(std::ssize(order_));
    LocalColumns second(std::ssize(order_));
    for (Index number = range.begin; number < range.end; ++number) {
      visit(group(number), first, second);
      checkpoint();
    }
  });
}

double ColumnGroups::forecast(const Visit& visit) const {
  const Index samples = std::min<Index>(count(), 16);
  LocalColumns first(std::ssize(order_));
  LocalColumns second(std::ssize(order_));
  for (Index k = 0; k < samples; ++k) visit(group(k * count() / samples), first, second);
  return (first.steps() + second.steps()) * static_cast<double>(count()) /
         static_cast<double>(samples);
}

}  // namespace fiedler
