#include "core/ranks/dealing.hpp"

#include <numeric>
#include <span>

#include "core/ranks/across.hpp"
#include "core/ranks/joined.hpp"

namespace fiedler {
namespace {

Index own_rows(const Ranks& ranks, Index first_ranks_rows) {
  return even_share(ranks, from_first(ranks, first_ranks_rows)).count;
}

// Each rank gets the next `count` items of the first rank's `whole`.
template <class Item>
void hand_out(const Ranks& ranks, const Item* whole, Item* own, Index count) {
  const std::vector<Index> starts = across::starts(ranks, count);
  std::vector<Outgoing> sent;
  for (int peer = 0; ranks.rank() == 0 && peer < ranks.count(); ++peer) {
    sent.push_back(
        {peer, std::as_bytes(std::span(whole + starts[peer], whole + starts[peer + 1]))});
  }
  const Incoming received{0, std::as_writable_bytes(std::span(own, own + count))};
  across::exchange(ranks, sent, {&received, 1});
}

template <class List>
void deal_list(const Ranks& ranks, List& rows) {
  if (!ranks.several()) return;
  List own(own_rows(ranks, std::ssize(rows)));
  hand_out(ranks, rows.data(), own.data(), std::ssize(own));
  rows.swap(own);
}

}  // namespace

Share even_share(const Ranks& ranks, Index rows) {
  const auto start = [&](Index rank) { return (rows * rank + ranks.count() - 1) / ranks.count(); };
  return {start(ranks.rank()), start(ranks.rank() + 1) - start(ranks.rank())};
}

Index from_first(const Ranks& ranks, Index value) {
  return across::sum(ranks, ranks.rank() == 0 ? value : 0);
}

std::vector<std::string> from_first(const Ranks& ranks, std::vector<std::string> texts) {
  if (ranks.rank() > 0) texts.clear();
  return across::gather(ranks, texts);
}

void deal(const Ranks& ranks, Matrix& rows) {
  if (!ranks.several()) return;
  const Index count = own_rows(ranks, rows.rows());
  Matrix own(count, from_first(ranks, rows.cols()));
  for (Index j = 0; j < own.cols(); ++j) {
    hand_out(ranks, ranks.rank() == 0 ? rows.col(j).data() : nullptr, own.col(j).data(), count);
  }
  rows.swap(own);
}

void deal(const Ranks& ranks, std::vector<int>& rows) { deal_list(ranks, rows); }

void deal(const Ranks& ranks, std::vector<std::string>& rows) {
  if (!ranks.several()) return;
  Joined joined(rows);
  deal_list(ranks, joined.lengths);
  std::string own(joined.lengths.sum(), '\0');
  hand_out(ranks, joined.bytes.data(), own.data(), std::ssize(own));
  joined.bytes.swap(own);
  rows = joined.texts();
}

void deal(const Ranks& ranks, SparseMatrix& rows) {
  if (!ranks.several()) return;
  rows.makeCompressed();
  std::vector<int> lengths(rows.rows());
  for (Index i = 0; i < rows.rows(); ++i) lengths[i] = static_cast<int>(rows.row(i).nonZeros());
  deal(ranks, lengths);
  SparseMatrix own(std::ssize(lengths), from_first(ranks, rows.cols()));
  std::partial_sum(lengths.begin(), lengths.end(), own.outerIndexPtr() + 1);
  const Index entries = own.outerIndexPtr()[own.rows()];
  own.resizeNonZeros(entries);
  hand_out(ranks, rows.innerIndexPtr(), own.innerIndexPtr(), entries);
  hand_out(ranks, rows.valuePtr(), own.valuePtr(), entries);
  rows.swap(own);
}

Matrix on_first(const Ranks& ranks, Matrix own) { return across::stack(ranks, std::move(own), 0); }

Labels on_first(const Ranks& ranks, Labels own) {
  if (!ranks.several()) return own;
  return on_first(ranks, Matrix(own.cast<double>())).cast<Index>();
}

std::vector<std::string> on_first(const Ranks& ranks, const std::vector<std::string>& own) {
  return across::gather(ranks, own, 0);
}

}  // namespace fiedler
