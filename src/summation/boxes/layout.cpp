#include "summation/boxes/layout.hpp"

#include <algorithm>
#include <tuple>

#include "core/sampling.hpp"

namespace fiedler {
namespace {

// `length` places along one axis. The place's other coordinates name the track that it lies on.
struct Span {
  Cell first;
  Index length;
};

// Stores the places that the spans cover, track after track. Appends each span's start to `starts`.
// Spans of one track must come in ascending order along `axis`.
std::vector<Cell> compress(const std::vector<Span>& spans, int axis, Indices& starts) {
  const auto track = [&](const Cell& cell) {
    return std::pair(axis == 2 ? 0 : cell[2], axis == 0 ? cell[1] : 0);
  };
  Indices order = all_rows(std::ssize(spans));
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return track(spans[a].first) < track(spans[b].first); });

  const Index base = std::ssize(starts);
  starts.resize(starts.size() + spans.size());
  std::vector<Cell> places;
  for (const std::int32_t i : order) {
    Cell place = spans[i].first;
    const Index end = place[axis] + spans[i].length;
    Index overlap = 0;
    if (!places.empty() && track(places.back()) == track(place)) {
      overlap = std::max<Index>(0, places.back()[axis] + 1 - place[axis]);
    }
    starts[base + i] = static_cast<std::int32_t>(std::ssize(places) - overlap);
    for (place[axis] += overlap; place[axis] < end; ++place[axis]) places.push_back(place);
  }
  return places;
}

// The end of the run of boxes that agree with the first on `axis`.
Index end_of_run(const std::vector<Cell>& cells, Range boxes, int axis) {
  Index end = boxes.begin;
  while (end < boxes.end && cells[end][axis] == cells[boxes.begin][axis]) ++end;
  return end;
}

class SweepBuilder {
 public:
  SweepBuilder(const SortedCells& sorted, const PerAxis<AxisFactor>& factors, Sweep& sweep)
      : sorted_(sorted), factors_(factors), sweep_(sweep) {}

  // Returns the places of the sweep's grid.
  std::vector<Cell> add_all(Range boxes) {
    std::vector<Span> spans;
    while (boxes.size() > 0) {
      const Index end = end_of_run(sorted_.cells, boxes, 0);
      add_slab({boxes.begin, end}, spans);
      boxes.begin = end;
    }
    return compress(spans, 0, sweep_.grid_cells);
  }

 private:
  void add_slab(Range boxes, std::vector<Span>& grid_spans) {
    const Index x = sorted_.cells[boxes.begin][0];
    const Index first_pencil = std::ssize(sweep_.pencils);
    std::vector<Span> spans;
    while (boxes.size() > 0) {
      const Index end = end_of_run(sorted_.cells, boxes, 1);
      add_pencil({boxes.begin, end}, spans);
      boxes.begin = end;
    }
    const Index first_row = std::ssize(grid_spans);
    for (const Cell& row : compress(spans, 1, sweep_.slab_rows)) {
      grid_spans.push_back({{factors_[0].first(x), row[1], row[2]}, factors_[0].band()});
    }
    sweep_.slabs.push_back(
        {x, {first_pencil, std::ssize(sweep_.pencils)}, {first_row, std::ssize(grid_spans)}});
  }

  void add_pencil(Range boxes, std::vector<Span>& slab_spans) {
    const Index y = sorted_.cells[boxes.begin][1];
    std::vector<Span> spans;
    for (Index box = boxes.begin; box < boxes.end; ++box) {
      const Index first = factors_[2].first(sorted_.cells[box][2]);
      spans.push_back(
          {{0, 0, first / line}, (first % line + factors_[2].band() + line - 1) / line});
    }
    Indices starts;
    const std::vector<Cell> lines = compress(spans, 2, starts);

    const Index first_box = std::ssize(sweep_.boxes);
    for (Index box = boxes.begin; box < boxes.end; ++box) {
      const Index z = sorted_.cells[box][2];
      sweep_.boxes.push_back({z,
                              {sorted_.starts[box], sorted_.starts[box + 1]},
                              starts[box - boxes.begin] * line + factors_[2].first(z) % line});
    }
    const Index first_line = std::ssize(sweep_.slab_rows) + std::ssize(slab_spans);
    for (const Cell& place : lines) {
      slab_spans.push_back({{0, factors_[1].first(y), place[2]}, factors_[1].band()});
    }
    sweep_.pencils.push_back(
        {y, {first_box, std::ssize(sweep_.boxes)}, {first_line, first_line + std::ssize(lines)}});
  }

  const SortedCells& sorted_;
  const PerAxis<AxisFactor>& factors_;
  Sweep& sweep_;
};

// `places` holds the grids of all sweeps, each sorted by z, y and x.
void find_shared_lines(const std::vector<Cell>& places, BoxLayout& layout) {
  Indices order = all_rows(std::ssize(places));
  const auto before = [&](Index a, Index b) {
    return std::tie(places[a][2], places[a][1], places[a][0]) <
           std::tie(places[b][2], places[b][1], places[b][0]);
  };
  for (const Sweep& sweep : layout.sweeps) {
    std::inplace_merge(order.begin(), order.begin() + sweep.grid.begin,
                       order.begin() + sweep.grid.end, before);
  }
  for (auto first = order.begin(); first != order.end();) {
    const auto last = std::find_if(first, order.end(), [&](Index i) { return before(*first, i); });
    if (last - first > 1) {
      layout.shared_lines.insert(layout.shared_lines.end(), first, last);
      layout.shared_starts.push_back(static_cast<std::int32_t>(layout.shared_lines.size()));
    }
    first = last;
  }
}

}  // namespace

BoxLayout lay_out_boxes(const SortedCells& sorted, const std::vector<Range>& shares,
                        const PerAxis<AxisFactor>& factors, std::vector<Cell>& places) {
  BoxLayout layout;
  layout.sweeps.resize(shares.size());
  std::vector<std::vector<Cell>> grids(shares.size());
  for_each_part(static_cast<int>(shares.size()), [&](int part) {
    grids[part] = SweepBuilder(sorted, factors, layout.sweeps[part]).add_all(shares[part]);
  });

  Index lines = 0;
  for (std::size_t part = 0; part < shares.size(); ++part) {
    Sweep& sweep = layout.sweeps[part];
    sweep.grid = {lines, lines + std::ssize(grids[part])};
    lines = sweep.grid.end;
    layout.largest_grid = std::max(layout.largest_grid, sweep.grid.size());
    for (const Sweep::Pencil& pencil : sweep.pencils) {
      layout.longest_pencil = std::max(layout.longest_pencil, pencil.lines.size());
    }
    for (const Sweep::Slab& slab : sweep.slabs) {
      layout.largest_slab = std::max(layout.largest_slab, slab.rows.size());
    }
    if (part > 0) grids[0].insert(grids[0].end(), grids[part].begin(), grids[part].end());
  }
  places = std::move(grids[0]);
  if (shares.size() > 1) find_shared_lines(places, layout);
  return layout;
}

}  // namespace fiedler
