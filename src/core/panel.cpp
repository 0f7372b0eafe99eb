#include "core/panel.hpp"

#include <algorithm>
#include <bit>

#include "core/parallel.hpp"
#include "core/progress.hpp"

namespace fiedler {
namespace {

// Runs work(column, rows) on stretches of rows that keep their part of a panel in the first cache.
template <class Work>
void for_each_stretch(Index rows, Index columns, const Work& work) {
  constexpr Index stretch = 256;
  for_each_share(rows, static_cast<double>(columns), [&](Range range) {
    for (Index begin = range.begin; begin < range.end; begin += stretch) {
      const Range part{begin, std::min(range.end, begin + stretch)};
      for (Index column = 0; column < columns; ++column) work(column, part);
    }
  });
}

}  // namespace

Panel::Panel(Index rows, Index vectors) { resize(rows, vectors); }

void Panel::resize(Index rows, Index vectors) {
  rows_ = rows;
  width_ = static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(vectors)));
  if (entries_.size() <= rows_ * width_) entries_ = AlignedArray(rows_ * width_ + 1);
}

void Panel::pack(const ConstBlock& block, std::span<const std::int32_t> order) {
  resize(block.rows(), block.cols());
  for_each_stretch(rows_, width_, [&, step = width_](Index column, Range part) {
    double* to = data() + column;
    if (column >= block.cols()) {
      for (Index i = part.begin; i < part.end; ++i) to[i * step] = 0;
      return;
    }
    const double* from = block.col(column).data();
    if (order.empty()) {
      for (Index i = part.begin; i < part.end; ++i) to[i * step] = from[i];
    } else {
      for (Index i = part.begin; i < part.end; ++i) to[i * step] = from[order[i]];
    }
  });
}

void Panel::unpack(Block block, std::span<const std::int32_t> order) const {
  for_each_stretch(rows_, block.cols(), [&, step = width_](Index column, Range part) {
    const double* from = data() + column;
    double* to = block.col(column).data();
    if (order.empty()) {
      for (Index i = part.begin; i < part.end; ++i) to[i] = from[i * step];
    } else {
      for (Index i = part.begin; i < part.end; ++i) to[order[i]] = from[i * step];
    }
  });
}

PanelPool::Lease::Lease(const PanelPool& pool, Index rows, Index vectors) : pool_(pool) {
  {
    const std::scoped_lock lock(pool_.mutex_);
    std::swap<Panel>(*this, *std::ranges::max_element(pool_.spares_, {}, &Panel::rows));
  }
  resize(rows, vectors);
}

PanelPool::Lease::~Lease() {
  const std::scoped_lock lock(pool_.mutex_);
  std::swap<Panel>(*this, *std::ranges::min_element(pool_.spares_, {}, &Panel::rows));
}

void PanelOperator::multiply(ConstBlock x, Block y) const {
  auto input = pool_.borrow(x.rows(), 1);
  auto output = pool_.borrow(size(), 1);
  for (Index first = 0; first < x.cols(); first += Panel::widest) {
    const Index count = std::min(Panel::widest, x.cols() - first);
    input.pack(x.middleCols(first, count));
    output.resize(size(), count);
    update(input, {}, output);
    output.unpack(y.middleCols(first, count));
    checkpoint();
  }
}

void update(const Operator& op, const Panel& x, const Update& terms, Panel& y) {
  if (const auto* on_panels = dynamic_cast<const PanelOperator*>(&op)) {
    on_panels->update(x, terms, y);
    return;
  }
  Matrix input = allocate(x.rows(), x.width());
  Matrix output = allocate(x.rows(), x.width());
  x.unpack(input);
  op.multiply(input, output);
  Panel product;
  product.pack(output);
  combine(product, x, terms, y);
}

void combine(const Panel& product, const Panel& x, const Update& terms, Panel& y) {
  for_each_share(y.flat().size(), 1, [&](Range range) {
    const auto part = [&](auto& panel) {
      return Vector::Map(panel.data() + range.begin, range.size());
    };
    if (terms.output == 0) {
      part(y) = terms.product * part(product) + terms.input * part(x);
    } else {
      part(y) = terms.product * part(product) + terms.input * part(x) + terms.output * part(y);
    }
    if (terms.addend != nullptr) part(y) += terms.extra * part(*terms.addend);
  });
}

}  // namespace fiedler
