// Entry-wise work that mixes vectors, which have a number for each row, with panels or blocks.
//
//   for_each_panel_chunk(x, [&](const auto& part) { part(y) = part(diagonal) * part(x); });
//
// `part` gives arrays of one shape, so the same expression serves both layouts.
#pragma once

#include <algorithm>
#include <type_traits>

#include "core/panel.hpp"
#include "core/parallel.hpp"

namespace fiedler {

/// Calls work(std::integral_constant<int, width>), so that loops over a row have a fixed length.
template <class Work>
void with_width_of(const Panel& panel, const Work& work) {
  if (panel.width() == 1) work(std::integral_constant<int, 1>());
  if (panel.width() == 2) work(std::integral_constant<int, 2>());
  if (panel.width() == 4) work(std::integral_constant<int, 4>());
  if (panel.width() == 8) work(std::integral_constant<int, 8>());
}

template <int Width>
struct PanelChunk {
  Range rows;

  auto operator()(const Vector& vector) const {
    return vector.segment(rows.begin, rows.size()).transpose().array().replicate<Width, 1>();
  }

  template <class SomePanel>
  requires std::is_base_of_v<Panel, std::remove_const_t<SomePanel>>
  auto operator()(SomePanel& panel) const {
    return Eigen::Array<double, Width, Eigen::Dynamic>::Map(panel.data() + rows.begin * Width,
                                                            Width, rows.size());
  }
};

struct ColumnChunk {
  Range rows;
  Index column;

  auto operator()(const Vector& vector) const {
    return vector.segment(rows.begin, rows.size()).array();
  }

  template <class Dense>
  requires(Dense::ColsAtCompileTime == Eigen::Dynamic) auto operator()(Dense& block) const {
    return Eigen::ArrayXd::Map(block.col(column).data() + rows.begin, rows.size());
  }
};

/// For a panel of one vector.
struct FlatChunk {
  Range rows;

  template <class Entries>
  auto operator()(Entries& entries) const {
    return Eigen::ArrayXd::Map(entries.data() + rows.begin, rows.size());
  }
};

template <class Work>
void for_each_panel_chunk(const Panel& shape, const Work& work) {
  for_each_share(shape.rows(), static_cast<double>(shape.width()), [&](Range rows) {
    if (shape.width() == 1) work(FlatChunk{rows});
    if (shape.width() == 2) work(PanelChunk<2>{rows});
    if (shape.width() == 4) work(PanelChunk<4>{rows});
    if (shape.width() == 8) work(PanelChunk<8>{rows});
  });
}

/// Short chunks keep the vectors in cache for all the columns.
template <class Work>
void for_each_block_chunk(const ConstBlock& shape, const Work& work) {
  constexpr Index chunk = 2048;
  for_each_share(shape.rows(), static_cast<double>(shape.cols()), [&](Range rows) {
    for (Index begin = rows.begin; begin < rows.end; begin += chunk) {
      for (Index column = 0; column < shape.cols(); ++column) {
        work(ColumnChunk{{begin, std::min(begin + chunk, rows.end)}, column});
      }
    }
  });
}

}  // namespace fiedler
