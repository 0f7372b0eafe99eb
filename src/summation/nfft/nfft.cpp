#include "summation/nfft/nfft.hpp"

#include <algorithm>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "core/ranks/across.hpp"
#include "summation/nfft/convolution.hpp"
#include "summation/nfft/spread.hpp"

namespace fiedler {
namespace {

constexpr Index cells_between_checkpoints = 1 << 14;

// Divides each coefficient by the square of the window's transform.
KernelSpectrum deconvolved(KernelSpectrum spectrum, const NfftGrid& grid) {
  PerAxis<std::vector<double>> factors;
  const double scale = bessel_i0(grid.window.shape);
  for (int axis = 0; axis < axes; ++axis) {
    for (Index mode = 0; mode <= spectrum.highest[axis]; ++mode) {
      const double frequency = static_cast<double>(mode) / static_cast<double>(grid.sizes[axis]);
      const double inverse = scale / grid.window.unscaled_transform(frequency);
      factors[axis].push_back(grid.sizes[axis] == 1 ? 1 : inverse * inverse);
    }
  }
  spectrum.for_each([&](const PerAxis<Index>& mode, double& coefficient) {
    coefficient *= factors[0][mode[0]] * factors[1][mode[1]] * factors[2][mode[2]];
  });
  return spectrum;
}

template <class Work>
void in_stretches(Range cells, const Work& work) {
  for (Index begin = cells.begin; begin < cells.end; begin += cells_between_checkpoints) {
    work(Range{begin, std::min(cells.end, begin + cells_between_checkpoints)});
    checkpoint();
  }
}

class NfftSum final : public FastSum {
 public:
  NfftSum(const Cloud& cloud, const NfftGrid& grid, KernelSpectrum spectrum, double diagonal)
      : FastSum(cloud),
        diagonal_(diagonal),
        occupied_(grid.occupied()),
        convolution_(grid.sizes, grid.occupied(), deconvolved(std::move(spectrum), grid)) {
    SortedCells sorted = sort_into_cells(cloud, grid.lattice);
    stencils_.width = grid.window.width;
    stencils_.polynomials = grid.window.polynomials();
    stencils_.places = local_coordinates(cloud, grid.lattice, sorted);
    stencils_.row_stride = convolution_.row_stride();
    stencils_.plane_stride = convolution_.plane_stride();
    std::vector<double> costs;
    for (std::size_t i = 0; i < sorted.cells.size(); ++i) {
      const Cell& cell = sorted.cells[i];
      stencils_.corners.push_back(cell[0] * stencils_.plane_stride +
                                  cell[1] * stencils_.row_stride + cell[2]);
      costs.push_back(2 + sorted.starts[i + 1] -
                      sorted.starts[i]);  // a cell costs about two points
    }
    stencils_.starts = std::move(sorted.starts);
    order_ = std::move(sorted.order);

    // The first part spreads onto the grid itself, and the others onto their own stretch of it.
    scratch_size_ = round_up(convolution_.doubles() + widest_window);
    for (const Range cells : balanced_shares(costs, parts_for(20 * static_cast<double>(size())))) {
      if (cells.size() == 0) continue;
      if (parts_.empty()) {
        parts_.push_back({cells, {0, scratch_size_}, 0});
        continue;
      }
      const Range stretch{stencils_.corners[cells.begin],
                          stencils_.corners[cells.end - 1] + stencils_.span()};
      parts_.push_back({cells, stretch, scratch_size_});
      scratch_size_ += round_up(stretch.size());
    }
  }

  void multiply(ConstBlock x, Block y) const override {
    const auto scratch = scratch_.borrow(scratch_size_);
    double* grid = scratch.data();
    for (Index v = 0; v < x.cols(); ++v) {
      spread_all(x.col(v).data(), grid);
      if (ranks_.several()) add_other_grids(grid);
      convolution_.apply(grid);
      for_each_part(static_cast<int>(parts_.size()), [&](int part) {
        in_stretches(parts_[part].cells, [&](Range cells) {
          gather(stencils_, cells, grid, diagonal_, x.col(v).data(), y.col(v).data());
        });
      });
    }
  }

 private:
  struct Part {
    Range cells;
    Range stretch;  // of the grid
    Index offset;   // of the part's copy of that stretch, in the scratch space
  };

  void spread_all(const double* x, double* grid) const {
    if (parts_.empty()) std::fill_n(grid, scratch_size_, 0.0);
    for_each_part(static_cast<int>(parts_.size()), [&](int index) {
      const Part& part = parts_[index];
      std::fill_n(grid + part.offset, part.stretch.size(), 0.0);
      in_stretches(part.cells, [&](Range cells) {
        spread(stencils_, cells, x, grid + part.offset, part.stretch.begin);
      });
    });
    for (std::size_t index = 1; index < parts_.size(); ++index) {
      const Part& part = parts_[index];
      for_each_share(part.stretch.size(), 1, [&](Range range) {
        Vector::Map(grid + part.stretch.begin + range.begin, range.size()) +=
            Vector::Map(grid + part.offset + range.begin, range.size());
      });
    }
  }

  // Every rank keeps the whole grid, and transforms it. Only the part that stencils touch travels.
  void add_other_grids(double* grid) const {
    Matrix packed = allocate(occupied_[2], occupied_[0] * occupied_[1]);
    const auto row = [&](Index j) {
      return Vector::Map(grid + j / occupied_[1] * stencils_.plane_stride +
                             j % occupied_[1] * stencils_.row_stride,
                         occupied_[2]);
    };
    for (Index j = 0; j < packed.cols(); ++j) packed.col(j) = row(j);
    packed = across::sums(ranks_, std::move(packed));
    for (Index j = 0; j < packed.cols(); ++j) row(j) = packed.col(j);
  }

  double diagonal_;
  PerAxis<Index> occupied_;
  Convolution convolution_;
  Stencils stencils_;
  std::vector<Part> parts_;
  Index scratch_size_ = 0;
  ScratchPool scratch_;
};

}  // namespace

double NfftGrid::points() const {
  double product = 1;
  for (const Index size : sizes) product *= static_cast<double>(size);
  return product;
}

PerAxis<Index> NfftGrid::occupied() const {
  PerAxis<Index> counts{};
  for (int axis = 0; axis < axes; ++axis)
    counts[axis] = std::min(sizes[axis], lattice[axis].count + window.width - 1);
  return counts;
}

void check_grid(double points) {
  if (points > largest_nfft_grid) {
    refuse(
        "the NFFT needs a grid of {:.3g} points for this cloud and sigma, and allows {:.3g}; "
        "use the method 'auto'",
        points, largest_nfft_grid);
  }
}

std::string describe(const NfftGrid& grid) {
  std::string sizes;
  for (const Index size : grid.sizes) {
    if (size > 1) sizes += fmt::format("{}{}", sizes.empty() ? "" : " x ", size);
  }
  return fmt::format("NFFT on a grid of {} with a window of {}", sizes, grid.window.width);
}

std::unique_ptr<FastSum> build_nfft(const Cloud& cloud, const NfftGrid& grid,
                                    KernelSpectrum spectrum, double diagonal) {
  return std::make_unique<NfftSum>(cloud, grid, std::move(spectrum), diagonal);
}

}  // namespace fiedler
