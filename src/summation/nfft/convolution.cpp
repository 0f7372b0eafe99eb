#include "summation/nfft/convolution.hpp"

#include <algorithm>
#include <cstring>

#include "core/parallel.hpp"
#include "core/progress.hpp"

namespace fiedler {
namespace {

// Along x and y, this many neighbouring columns go through a buffer together: two cache lines.
constexpr Index batch = 8;

// Some of the places of a period: the first `low`, and the last `high`.
struct Places {
  Index low;
  Index high;
  Index size;

  [[nodiscard]] Index count() const { return low + high; }
  [[nodiscard]] Index operator[](Index i) const { return i < low ? i : size - count() + i; }
};

Places modes_up_to(Index highest, Index size) { return {highest + 1, highest, size}; }

// Copies a batch of complex columns, whose entries are `step` apart, and pads them with zeros.
void load_columns(const double* grid, Index step, Places places, double* buffer, Index stride) {
  for (Index column = 0; column < batch; ++column) {
    std::fill_n(buffer + column * stride + 2 * places.low, 2 * (places.size - places.count()), 0.0);
  }
  for (Index i = 0; i < places.count(); ++i) {
    for (Index column = 0; column < batch; ++column) {
      std::memcpy(buffer + column * stride + 2 * places[i], grid + places[i] * step + 2 * column,
                  2 * sizeof(double));
    }
  }
}

void store_columns(const double* buffer, Index stride, Places places, double* grid, Index step) {
  for (Index i = 0; i < places.count(); ++i) {
    for (Index column = 0; column < batch; ++column) {
      std::memcpy(grid + places[i] * step + 2 * column, buffer + column * stride + 2 * places[i],
                  2 * sizeof(double));
    }
  }
}

}  // namespace

Convolution::Convolution(const PerAxis<Index>& sizes, const PerAxis<Index>& occupied,
                         KernelSpectrum multiplier)
    : sizes_(sizes),
      occupied_(occupied),
      multiplier_(std::move(multiplier)),
      modes_(multiplier_.highest[2] + 1),
      row_stride_(round_up(std::max(occupied[2], 2 * modes_), 2 * batch) + line),
      // The odd lines keep the rows of a stencil in different cache sets.
      plane_stride_((sizes[0] > 1 ? sizes[1] : occupied[1]) * row_stride_ + line) {
  using Kind = FftBatch::Kind;
  transforms_[2].emplace(
      Pair{{Kind::real_to_complex, sizes[2], 1}, {Kind::complex_to_real, sizes[2], 1}});
  for (const int axis : {0, 1}) {
    if (sizes[axis] == 1) continue;
    transforms_[axis].emplace(
        Pair{{Kind::forward, sizes[axis], batch}, {Kind::backward, sizes[axis], batch}});
  }
}

// Calls work(index, first buffer, second buffer), with room in each for one run of `fft`.
template <class Work>
void Convolution::for_each_batch(Index batches, const FftBatch& fft, const Work& work) const {
  const Index size = fft.doubles();
  const int parts = parts_for(3 * static_cast<double>(batches * size));
  const auto scratch = scratch_.borrow(2 * size * parts);
  for_each_part(parts, [&](int part) {
    double* buffers = scratch.data() + 2 * size * part;
    for (Index index = batches * part / parts; index < batches * (part + 1) / parts; ++index) {
      work(index, buffers, buffers + size);
      if (index % 1024 == 0) checkpoint();
    }
  });
}

const double* Convolution::multiplier_row(Index i, Index j) const {
  return multiplier_.row(std::min(i, sizes_[0] - i), std::min(j, sizes_[1] - j));
}

void Convolution::apply(double* grid) const {
  transform_rows(grid, true);
  if (transforms_[0]) transform_planes(grid, true);
  if (transforms_[1]) {
    convolve_first_axis(grid);
  } else {
    Matrix::Map(grid, 2, modes_) *= Vector::Map(multiplier_row(0, 0), modes_).asDiagonal();
  }
  if (transforms_[0]) transform_planes(grid, false);
  transform_rows(grid, false);
}

void Convolution::transform_rows(double* grid, bool forward) const {
  const FftBatch& fft = forward ? transforms_[2]->forward : transforms_[2]->backward;
  const Index read = forward ? occupied_[2] : 2 * modes_;
  const Index written = forward ? 2 * modes_ : occupied_[2];
  for_each_batch(occupied_[0] * occupied_[1], fft, [&](Index index, double* in, double* out) {
    double* row = grid + index / occupied_[1] * plane_stride_ + index % occupied_[1] * row_stride_;
    std::fill(std::copy_n(row, read, in), in + sizes_[2] + 2, 0.0);
    fft.run(in, out);
    std::fill(std::copy_n(out, written, row), row + row_stride_, 0.0);
  });
}

// Along y, in three dimensions.
void Convolution::transform_planes(double* grid, bool forward) const {
  const FftBatch& fft = forward ? transforms_[1]->forward : transforms_[1]->backward;
  const Places points{occupied_[1], 0, sizes_[1]};
  const Places modes = modes_up_to(multiplier_.highest[1], sizes_[1]);
  const Index batches = round_up(modes_, batch) / batch;
  for_each_batch(occupied_[0] * batches, fft, [&](Index index, double* in, double* out) {
    double* columns = grid + index / batches * plane_stride_ + index % batches * 2 * batch;
    load_columns(columns, row_stride_, forward ? points : modes, in, fft.stride());
    fft.run(in, out);
    store_columns(out, fft.stride(), forward ? modes : points, columns, row_stride_);
  });
}

// There and back along x in three dimensions, or along y in two.
void Convolution::convolve_first_axis(double* grid) const {
  const int axis = transforms_[0] ? 0 : 1;
  const Pair& pair = *transforms_[axis];
  const Index stride = pair.forward.stride();
  const Index step = axis == 0 ? plane_stride_ : row_stride_;
  const Places points{occupied_[axis], 0, sizes_[axis]};
  const Places modes = modes_up_to(multiplier_.highest[axis], sizes_[axis]);
  const Places rows = axis == 0 ? modes_up_to(multiplier_.highest[1], sizes_[1]) : Places{1, 0, 1};
  const Index batches = round_up(modes_, batch) / batch;
  for_each_batch(rows.count() * batches, pair.forward, [&](Index index, double* in, double* out) {
    const Index row = rows[index / batches];
    const Index first = index % batches * batch;
    double* columns = grid + row * row_stride_ + 2 * first;
    load_columns(columns, step, points, in, stride);
    pair.forward.run(in, out);
    // Columns past the last mode are zero already.
    const Index count = std::min(batch, modes_ - first);
    for (Index i = 0; i < modes.count(); ++i) {
      const double* factors =
          first + (axis == 0 ? multiplier_row(modes[i], row) : multiplier_row(0, modes[i]));
      for (Index column = 0; column < count; ++column) {
        Eigen::Vector2d::Map(out + column * stride + 2 * modes[i]) *= factors[column];
      }
    }
    for (Index column = 0; column < count; ++column) {
      std::fill_n(out + column * stride + 2 * modes.low, 2 * (modes.size - modes.count()), 0.0);
    }
    pair.backward.run(out, in);
    store_columns(in, stride, points, columns, step);
  });
}

}  // namespace fiedler
