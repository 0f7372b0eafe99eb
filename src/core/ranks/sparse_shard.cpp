#include "core/ranks/sparse_shard.hpp"

#include <algorithm>

#include "core/ranks/components.hpp"
#include "core/ranks/row_space.hpp"
#include "core/ranks/shared_rows.hpp"
#include "core/sparse_tools.hpp"

namespace fiedler {
namespace {

using Entry = SparseMatrix::InnerIterator;

Indices filled_rows(const SparseMatrix& matrix) {
  Indices rows;
  for (std::int32_t row = 0; row < matrix.rows(); ++row) {
    if (Entry(matrix, row)) rows.push_back(row);
  }
  return rows;
}

SparseMatrix listed_rows(const SparseMatrix& matrix, const Indices& rows) {
  SparseMatrix result(std::ssize(rows), matrix.cols());
  result.reserve(matrix.nonZeros());
  for (Index i = 0; i < result.rows(); ++i) {
    result.startVec(i);
    for (Entry entry(matrix, rows[i]); entry; ++entry) {
      result.insertBack(i, entry.col()) = entry.value();
    }
  }
  result.finalize();
  return result;
}

}  // namespace

SparseShard::SparseShard(const Ranks& shared_by, const SparseMatrix& rows) : ranks(shared_by) {
  const ForeignColumns foreign(ranks, rows);
  inner.resize(rows.rows(), rows.rows());
  outer.resize(rows.rows(), std::ssize(foreign.columns));
  inner.reserve(rows.nonZeros());
  for (Index row = 0; row < rows.rows(); ++row) {
    inner.startVec(row);
    outer.startVec(row);
    for (Entry entry(rows, row); entry; ++entry) {
      const Index own = entry.col() - foreign.first_own;
      (own >= 0 && own < rows.rows() ? inner.insertBack(row, own)
                                     : outer.insertBack(row, foreign.place(entry.col()))) =
          entry.value();
    }
  }
  inner.finalize();
  outer.finalize();

  order = locality_order(inner).rows;
  principal_submatrix(inner, order).swap(inner);
  listed_rows(outer, order).swap(outer);
  halo = std::make_shared<Route>(ranks, pick(inverse(order), foreign.asked_rows), foreign.askers);
}

SparseShard SparseShard::scaled(const Vector& diagonal, const Vector& left,
                                const Vector& right) const {
  SparseShard result;
  result.ranks = ranks;
  result.order = order;
  result.halo = halo;
  fiedler::scaled(inner, diagonal, left, right).swap(result.inner);
  result.outer = outer;
  const Vector beyond = halo->send(right);
  for (Index row = 0; row < outer.rows(); ++row) {
    for (Entry entry(result.outer, row); entry; ++entry) {
      entry.valueRef() = entry.value() * left[row] * beyond[entry.col()];
    }
  }
  return result;
}

SparseShard SparseShard::part(const Indices& rows) const {
  SparseShard result;
  result.ranks = ranks;
  result.order = pick(order, rows);
  principal_submatrix(inner, rows).swap(result.inner);
  listed_rows(outer, rows).swap(result.outer);
  Indices places(inner.rows(), -1);
  for (std::int32_t i = 0; i < std::ssize(rows); ++i) places[rows[i]] = i;

  // The halo loses the rows that are left out, and keeps the order of the others.
  Indices columns = halo->send(places);
  std::int32_t kept = 0;
  for (std::int32_t& column : columns) column = column < 0 ? -1 : kept++;
  for (int& column : std::span(result.outer.innerIndexPtr(), result.outer.nonZeros())) {
    column = columns[column];
  }
  result.outer.conservativeResize(result.outer.rows(), kept);
  const Indices destinations = halo->answer(Indices(halo->arrivals(), ranks.rank()));
  Indices asked;
  Indices askers;
  for (std::size_t i = 0; i < destinations.size(); ++i) {
    if (places[halo->rows()[i]] < 0) continue;
    asked.push_back(places[halo->rows()[i]]);
    askers.push_back(destinations[i]);
  }
  result.halo = std::make_shared<Route>(ranks, asked, askers);
  return result;
}

Vector SparseShard::row_sums() const {
  return inner * Vector::Ones(inner.cols()) + outer * Vector::Ones(outer.cols());
}

Vector SparseShard::absolute_row_sums() const {
  return inner.cwiseAbs() * Vector::Ones(inner.cols()) +
         outer.cwiseAbs() * Vector::Ones(outer.cols());
}

double SparseShard::least_magnitude() const {
  return std::min(fiedler::least_magnitude(inner), fiedler::least_magnitude(outer));
}

Interval SparseShard::spectrum_bounds() const {
  const Vector centres = inner.diagonal();
  const Vector radii = absolute_row_sums() - centres.cwiseAbs();
  return {RowSpace(ranks).min_of(centres - radii), RowSpace(ranks).max_of(centres + radii)};
}

Partition SparseShard::components() const {
  DisjointSets sets(inner.rows() + outer.cols());
  for (Index row = 0; row < inner.rows(); ++row) {
    for (Entry entry(inner, row); entry; ++entry) sets.unite(row, entry.col());
    for (Entry entry(outer, row); entry; ++entry) sets.unite(row, inner.rows() + entry.col());
  }
  return join_components(ranks, std::move(sets), halo.get());
}

ShardProduct::ShardProduct(const SparseShard& shard)
    : ranks_(shard.ranks),
      halo_(shard.halo),
      border_(filled_rows(shard.outer)),
      inner_(shard.inner),
      outer_(listed_rows(shard.outer, border_)) {}

void ShardProduct::update(const Panel& x, const Update& terms, Panel& y) const {
  const Index width = x.width();
  const Indices& asked = halo_->rows();
  auto leaving = halo_pool_.borrow(std::ssize(asked), width);
  auto halo = halo_pool_.borrow(halo_->arrivals(), width);
  auto sums = halo_pool_.borrow(outer_.size(), width);
  for (Index i = 0; i < leaving.rows(); ++i) {
    std::copy_n(x.data() + asked[i] * width, width, leaving.data() + i * width);
  }
  halo_->forward(leaving.data(), halo.data(), width * Index{sizeof(double)});
  inner_.update(x, terms, y);
  outer_.update(halo, {terms.product}, sums);
  for (Index i = 0; i < sums.rows(); ++i) {
    for (Index v = 0; v < width; ++v)
      y.data()[border_[i] * width + v] += sums.data()[i * width + v];
  }
}

}  // namespace fiedler
