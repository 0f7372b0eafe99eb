#include "summation/boxes/boxes.hpp"

#include <algorithm>
#include <numeric>
#include <optional>

#include "core/costs.hpp"
#include "core/progress.hpp"
#include "core/ranks/across.hpp"
#include "core/sampling.hpp"
#include "summation/boxes/layout.hpp"
#include "summation/boxes/shared_lines.hpp"

namespace fiedler {
namespace {

// Vectors of a block that share one pass over the coordinates, as long as their grids together
// stay in cache.
constexpr Index largest_batch = 4;
constexpr Index cached_doubles = 64 * 1024;

AxisFactor make_factor(const Cloud& cloud, const BoxParameters& parameters, int axis) {
  if (axis < cloud.first_axis()) return AxisFactor::unit();
  const LatticeAxis& boxes = parameters.lattice[axis];
  const double width = boxes.width / cloud.sigma;
  const int degree = parameters.expansion.degree;
  return parameters.steps[axis] == 0
             ? AxisFactor::low_rank(boxes.count, width, degree, parameters.factor_error)
             : AxisFactor::banded(width, parameters.steps[axis], degree, parameters.factor_error);
}

class BoxSum final : public FastSum {
 public:
  BoxSum(const Cloud& cloud, const BoxParameters& parameters)
      : FastSum(cloud),
        expansion_(parameters.expansion),
        factors_{make_factor(cloud, parameters, 0), make_factor(cloud, parameters, 1),
                 make_factor(cloud, parameters, 2)} {
    SortedCells sorted = sort_into_cells(cloud, parameters.lattice);
    coordinates_ = local_coordinates(cloud, parameters.lattice, sorted);
    std::vector<Cell> places;
    lay_out(sorted, places);
    if (ranks_.several()) with_other_ranks_.emplace(ranks_, places, first_copies());
    order_ = std::move(sorted.order);
    const Index doubles = std::max<Index>(layout_.largest_grid * line + slab_size(), 1);
    batch_ = across::min(ranks_, std::clamp<Index>(cached_doubles / doubles, 1, largest_batch));
  }

  void multiply(ConstBlock x, Block y) const override {
    const Index grid_size = layout_.grid_lines() * line;
    const Index batch = std::min(batch_, std::max<Index>(x.cols(), 1));
    const Index workspace_size = batch * slab_size() + pencil_size() + most_box_terms * (line + 1);
    const int parts = static_cast<int>(layout_.sweeps.size());
    const auto scratch = scratch_.borrow(batch * grid_size + parts * workspace_size);

    const auto workspace = [&](int part) {
      double* slabs = scratch.data() + batch * grid_size + part * workspace_size;
      double* pencil = slabs + batch * slab_size();
      return Workspace{scratch.data() + layout_.sweeps[part].grid.begin * line, slabs, pencil,
                       pencil + pencil_size(), pencil + pencil_size() + most_box_terms};
    };
    for (Index first = 0; first < x.cols(); first += batch) {
      const Index count = std::min(batch, x.cols() - first);
      const ConstBlock input = x.middleCols(first, count);
      for_each_part(parts, [&](int part) { up(layout_.sweeps[part], workspace(part), input); });
      add_shared_lines(scratch.data(), count);
      for_each_part(parts, [&](int part) {
        down(layout_.sweeps[part], workspace(part), input, y.middleCols(first, count));
      });
    }
  }

 private:
  struct Workspace {
    double* grids;  // one for each vector of the batch, as are the slabs
    double* slabs;
    double* pencil;
    double* coefficients;
    double* sums;
  };

  void lay_out(const SortedCells& sorted, std::vector<Cell>& places) {
    const double each_point = box_point_cost(expansion_);
    // About as much again is spent on a box's share of its pencil and slab.
    const double each_box = 2 * box_cost(expansion_, static_cast<double>(factors_[2].band()));
    std::vector<double> costs(sorted.cells.size());
    for (std::size_t box = 0; box < costs.size(); ++box) {
      costs[box] = each_box + each_point * (sorted.starts[box + 1] - sorted.starts[box]);
    }
    const double cost = std::reduce(costs.begin(), costs.end()) / 2;
    const int parts = parts_for(cost);
    layout_ = lay_out_boxes(sorted, balanced_shares(costs, parts), factors_, places);
    if (parts == 1) return;
    // Each sweep has a grid of its own, so further rounds are taken while their copies cost little.
    constexpr double spared_share = 0.02;
    const double cut_ns =
        costs::line_copy * static_cast<double>(layout_.copies() + 1) / (parts - 1);
    const auto rounds = static_cast<int>(
        std::min<double>(rounds_for(cost), 1 + spared_share * cost / (parts * cut_ns)));
    if (rounds > 1)
      layout_ = lay_out_boxes(sorted, balanced_shares(costs, parts, rounds), factors_, places);
  }

  [[nodiscard]] Index pencil_line() const { return expansion_.pairs() * line; }
  [[nodiscard]] Index slab_row() const { return expansion_.x_terms() * line; }
  [[nodiscard]] Index pencil_size() const { return layout_.longest_pencil * pencil_line(); }
  [[nodiscard]] Index slab_size() const { return layout_.largest_slab * slab_row(); }

  [[nodiscard]] FactorBlock block(int axis, Index box) const {
    return {factors_[axis].block(box), factors_[axis].stride(), factors_[axis].band()};
  }
  [[nodiscard]] BoxPoints points_of(const Sweep::Box& box) const {
    return {coordinates_.data() + box.points.begin, coordinates_.rows(), box.points.size()};
  }

  // grid = G' x
  void up(const Sweep& sweep, const Workspace& work, const ConstBlock& x) const {
    const BoxKernels kernels = box_kernels(expansion_);
    const Index grid_size = layout_.grid_lines() * line;
    for (Index v = 0; v < x.cols(); ++v) {
      std::fill_n(work.grids + v * grid_size, sweep.grid.size() * line, 0.0);
    }
    for (const Sweep::Slab& slab : sweep.slabs) {
      for (Index v = 0; v < x.cols(); ++v) {
        std::fill_n(work.slabs + v * slab_size(), slab.rows.size() * slab_row(), 0.0);
      }
      for (Index p = slab.pencils.begin; p < slab.pencils.end; ++p) {
        for (Index v = 0; v < x.cols(); ++v) {
          pencil_up(kernels, sweep, sweep.pencils[p], work, x.col(v).data(),
                    work.slabs + v * slab_size());
        }
      }
      for (Index v = 0; v < x.cols(); ++v) {
        kernels.slab_to_grid(expansion_, block(0, slab.x), &sweep.grid_cells[slab.rows.begin],
                             slab.rows.size(), work.slabs + v * slab_size(),
                             work.grids + v * grid_size);
      }
      checkpoint();
    }
  }

  void pencil_up(const BoxKernels& kernels, const Sweep& sweep, const Sweep::Pencil& pencil,
                 const Workspace& work, const double* x, double* slab) const {
    std::fill_n(work.pencil, pencil.lines.size() * pencil_line(), 0.0);
    for (Index b = pencil.boxes.begin; b < pencil.boxes.end; ++b) {
      const Sweep::Box& box = sweep.boxes[b];
      kernels.points_to_box(expansion_, points_of(box), x + box.points.begin, work.coefficients,
                            work.sums);
      kernels.box_to_pencil(expansion_, block(2, box.z), box.first, work.coefficients, work.pencil);
    }
    for (Index l = 0; l < pencil.lines.size(); ++l) {
      kernels.pencil_to_slab(expansion_, block(1, pencil.y), work.pencil + l * pencil_line(),
                             slab + sweep.slab_rows[pencil.lines.begin + l] * slab_row());
    }
  }

  // y = G grid - x
  void down(const Sweep& sweep, const Workspace& work, const ConstBlock& x, Block y) const {
    const BoxKernels kernels = box_kernels(expansion_);
    const Index grid_size = layout_.grid_lines() * line;
    for (const Sweep::Slab& slab : sweep.slabs) {
      for (Index v = 0; v < x.cols(); ++v) {
        kernels.grid_to_slab(expansion_, block(0, slab.x), &sweep.grid_cells[slab.rows.begin],
                             slab.rows.size(), work.grids + v * grid_size,
                             work.slabs + v * slab_size());
      }
      for (Index p = slab.pencils.begin; p < slab.pencils.end; ++p) {
        for (Index v = 0; v < x.cols(); ++v) {
          pencil_down(kernels, sweep, sweep.pencils[p], work, work.slabs + v * slab_size(),
                      x.col(v).data(), y.col(v).data());
        }
      }
      checkpoint();
    }
  }

  void pencil_down(const BoxKernels& kernels, const Sweep& sweep, const Sweep::Pencil& pencil,
                   const Workspace& work, const double* slab, const double* x, double* y) const {
    for (Index l = 0; l < pencil.lines.size(); ++l) {
      kernels.slab_to_pencil(expansion_, block(1, pencil.y),
                             slab + sweep.slab_rows[pencil.lines.begin + l] * slab_row(),
                             work.pencil + l * pencil_line());
    }
    for (Index b = pencil.boxes.begin; b < pencil.boxes.end; ++b) {
      const Sweep::Box& box = sweep.boxes[b];
      kernels.pencil_to_box(expansion_, block(2, box.z), box.first, work.pencil, work.coefficients,
                            work.sums);
      kernels.box_to_points(expansion_, points_of(box), work.coefficients, x + box.points.begin,
                            y + box.points.begin);
    }
  }

  // One line for each place of the grid.
  [[nodiscard]] Indices first_copies() const {
    Indices lines = all_rows(layout_.grid_lines());
    for (Index group = 0; group + 1 < std::ssize(layout_.shared_starts); ++group) {
      for (Index i = layout_.shared_starts[group] + 1; i < layout_.shared_starts[group + 1]; ++i) {
        lines[layout_.shared_lines[i]] = -1;
      }
    }
    std::erase(lines, -1);
    return lines;
  }

  // Gives every copy of a grid line the sum of its first `terms` copies.
  void add_copies(double* grids, Index count, Index terms) const {
    using Line = Eigen::Array<double, line, 1>;
    const Index groups_in_all = std::ssize(layout_.shared_starts) - 1;
    if (groups_in_all == 0) return;
    const double group_ns = costs::line_copy *
                            static_cast<double>(count * std::ssize(layout_.shared_lines)) /
                            static_cast<double>(groups_in_all);
    for_each_share(groups_in_all, group_ns, [&](Range groups) {
      for (Index v = 0; v < count; ++v) {
        const auto copy = [&](Index i) {
          return Line::Map(grids + (v * layout_.grid_lines() + layout_.shared_lines[i]) * line);
        };
        for (Index group = groups.begin; group < groups.end; ++group) {
          const Range copies{layout_.shared_starts[group], layout_.shared_starts[group + 1]};
          Line sum = Line::Zero();
          for (Index i = 0; i < std::min(terms, copies.size()); ++i) sum += copy(copies.begin + i);
          for (Index i = copies.begin; i < copies.end; ++i) copy(i) = sum;
        }
      }
    });
  }

  // Gives every copy of a grid line, on any thread or rank, the sum of them all.
  void add_shared_lines(double* grids, Index count) const {
    add_copies(grids, count, std::ssize(layout_.sweeps));
    if (!with_other_ranks_) return;
    for (Index v = 0; v < count; ++v) {
      with_other_ranks_->add_up(grids + v * layout_.grid_lines() * line);
    }
    add_copies(grids, count, 1);
  }

  Expansion expansion_;
  PerAxis<AxisFactor> factors_;
  Matrix coordinates_;
  BoxLayout layout_;
  Index batch_ = 1;
  std::optional<SharedLines> with_other_ranks_;
  ScratchPool scratch_;
};

}  // namespace

std::unique_ptr<FastSum> build_boxes(const Cloud& cloud, const BoxParameters& parameters) {
  return std::make_unique<BoxSum>(cloud, parameters);
}

}  // namespace fiedler
