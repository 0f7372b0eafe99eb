// Three-term recurrences with a sparse matrix, on panels of up to eight vectors.
//
// A step is one kernel. It reads the matrix, b_(k-1), b_(k-2) and x once, and writes b_k over
// b_(k-2), so the bandwidth of the memory limits it. Steps sweep the rows in turn forwards and
// backwards, to start on what the last one left in the L2 cache.
#include "cuda/session.cuh"

namespace fiedler::cuda {
namespace {

constexpr const char* filter_job = "the filter";
constexpr int widest = 8;
constexpr int step_threads = 256;

// On a multiprocessor. With more, a thread has too few registers to keep its loads in flight.
constexpr int step_blocks = 6;

// A slice with longer rows, as at a hub, gets a whole block.
constexpr Size longest_row = 128;

// What one thread holds of a row of a panel.
template <int Count>
struct alignas(Count * sizeof(double)) Part {
  double values[Count];

  __device__ void add(double factor, const Part& other) {
#pragma unroll
    for (int k = 0; k < Count; ++k) values[k] = fma(factor, other.values[k], values[k]);
  }
};

template <int Width>
struct Sweep {
  static constexpr int part_width = Width > 1 ? 2 : 1;
  static constexpr int row_threads = Width / part_width;
  static constexpr int slice_threads = Slices::height * row_threads;
  using Own = Part<part_width>;

  Slices matrix;
  Step step;
  const Own* __restrict__ x;
  const Own* __restrict__ newer;
  Own* __restrict__ older;

  __device__ static int row_in_slice() { return threadIdx.x % slice_threads / row_threads; }
  __device__ static Size part_of(Size row) { return row * row_threads + threadIdx.x % row_threads; }

  // The thread's share of a product, from every `stride`-th entry. Four loads are in flight.
  __device__ Own gather(Size entry, Size end, int stride) const {
    constexpr int batch = 4;
    Own sum{};
    for (; entry < end; entry += batch * stride) {
      int columns[batch];
      double values[batch];
      Own parts[batch];
#pragma unroll
      for (int k = 0; k < batch; ++k) {
        const Size at = entry + k * stride;
        columns[k] = at < end ? __ldg(matrix.columns + at) : -1;
        values[k] = at < end && matrix.values != nullptr ? __ldg(matrix.values + at) : 1;
      }
#pragma unroll
      for (int k = 0; k < batch; ++k)
        parts[k] = columns[k] >= 0 ? newer[part_of(columns[k])] : Own{};
#pragma unroll
      for (int k = 0; k < batch; ++k) sum.add(values[k], parts[k]);
    }
    return sum;
  }

  // The terms of a row that need no other row.
  __device__ Own local_terms(Size place, int row) const {
    Own sum{};
    sum.add(step.product * __ldg(matrix.diagonal + place) + step.input, newer[part_of(row)]);
    if (step.output != 0) sum.add(step.output, older[part_of(row)]);
    if (step.extra != 0) sum.add(step.extra, x[part_of(row)]);
    return sum;
  }

  __device__ double gathered_factor() const {
    return step.product * (matrix.values != nullptr ? 1 : matrix.common_value);
  }
};

template <int Width>
__global__ void __launch_bounds__(step_threads, step_blocks)
    step_slices(Sweep<Width> sweep, bool backwards) {
  const Size block = backwards ? gridDim.x - 1 - blockIdx.x : blockIdx.x;
  const Size slice = (block * step_threads + threadIdx.x) / sweep.slice_threads;
  const Size place = slice * Slices::height + sweep.row_in_slice();
  if (place >= sweep.matrix.size) return;
  const int row = __ldg(sweep.matrix.rows + place);
  const Size begin = __ldg(sweep.matrix.starts + slice);
  const Size end = __ldg(sweep.matrix.starts + slice + 1);
  if (end - begin > longest_row * Slices::height) return;
  auto sum = sweep.local_terms(place, row);
  sum.add(sweep.gathered_factor(), sweep.gather(begin + sweep.row_in_slice(), end, Slices::height));
  sweep.older[sweep.part_of(row)] = sum;
}

template <int Width>
__global__ void __launch_bounds__(step_threads)
    step_long_slices(Sweep<Width> sweep, const std::int32_t* slices) {
  __shared__ typename Sweep<Width>::Own sums[step_threads];
  const Size slice = slices[blockIdx.x];
  sums[threadIdx.x] =
      sweep.gather(sweep.matrix.starts[slice] + threadIdx.x / sweep.row_threads,
                   sweep.matrix.starts[slice + 1], step_threads / sweep.row_threads);
  for (int gap = step_threads / 2; gap >= sweep.slice_threads; gap /= 2) {
    __syncthreads();
    if (threadIdx.x < gap) sums[threadIdx.x].add(1, sums[threadIdx.x + gap]);
  }
  const Size place = slice * Slices::height + sweep.row_in_slice();
  if (threadIdx.x >= sweep.slice_threads || place >= sweep.matrix.size) return;
  const int row = sweep.matrix.rows[place];
  auto sum = sweep.local_terms(place, row);
  sum.add(sweep.gathered_factor(), sums[threadIdx.x]);
  sweep.older[sweep.part_of(row)] = sum;
}

// Of the thread's entry of a panel.
__device__ Size place_in_columns(const std::int32_t* order, Size rows, int width) {
  const Size row = thread_number() / width;
  return thread_number() % width * rows + (order != nullptr ? order[row] : row);
}

// Between columns in the user's order and a panel, whose spare vectors are zero.
__global__ void pack_panel(const double* columns, const std::int32_t* order, Size rows, int vectors,
                           int width, double* panel) {
  const Size at = thread_number();
  if (at >= rows * width) return;
  panel[at] = at % width < vectors ? columns[place_in_columns(order, rows, width)] : 0;
}

__global__ void unpack_panel(const double* panel, const std::int32_t* order, Size rows, int vectors,
                             int width, double* columns) {
  const Size at = thread_number();
  if (at >= rows * width || at % width >= vectors) return;
  columns[place_in_columns(order, rows, width)] = panel[at];
}

class CardRecurrence final : public Recurrence {
 public:
  CardRecurrence(const Context& context, const Slices& matrix) : context_(context) {
    Session session(context, filter_job);
    const Size entries = matrix.starts[matrix.count()];
    const Size values = matrix.values != nullptr ? entries : 0;
    session.expect(4 * entries + 8 * values + 14 * matrix.size);
    std::vector<std::int32_t> long_slices;
    for (std::int32_t slice = 0; slice < matrix.count(); ++slice) {
      if (matrix.starts[slice + 1] - matrix.starts[slice] > longest_row * Slices::height) {
        long_slices.push_back(slice);
      }
    }
    long_count_ = static_cast<Size>(long_slices.size());
    long_slices_ = session.copy_of(long_slices.data(), long_count_);
    rows_ = session.copy_of(matrix.rows, matrix.size);
    starts_ = session.copy_of(matrix.starts, matrix.count() + 1);
    columns_ = session.copy_of(matrix.columns, entries);
    values_ = session.copy_of(matrix.values, values);
    diagonal_ = session.copy_of(matrix.diagonal, matrix.size);
    matrix_ = {matrix.size,   rows_.get(),         starts_.get(),  columns_.get(),
               values_.get(), matrix.common_value, diagonal_.get()};
    session.finish();
  }

  void on_panel(const std::vector<Step>& steps, const double* x, Size width,
                double* y) const override {
    Session session(context_, filter_job);
    const Size count = matrix_.size * width;
    session.expect(3 * 8 * count);
    const Panels panels{session.copy_of(x, count), session.allocate<double>(count),
                        session.allocate<double>(count)};
    run(session, steps, static_cast<int>(width), panels);
    session.download(panels.result.get(), count, y);
  }

  void on_columns(const std::vector<Step>& steps, Input x, const std::int32_t* order,
                  Output y) const override {
    Session session(context_, filter_job);
    const Size n = matrix_.size;
    const Size count = n * width_for(x.cols);
    session.expect(3 * 8 * count + 4 * n);
    const Array<std::int32_t> rows = session.copy_of(order, order != nullptr ? n : 0);
    const Panels panels{session.allocate<double>(count), session.allocate<double>(count),
                        session.allocate<double>(count)};
    double* columns = panels.spare.get();
    for (Size first = 0; first < x.cols; first += widest) {
      const int vectors = static_cast<int>(std::min<Size>(widest, x.cols - first));
      const int width = width_for(vectors);
      session.upload({&x(0, first), n, vectors, x.stride}, columns, n);
      session.for_each(n * width, pack_panel, columns, rows.get(), n, vectors, width,
                       panels.x.get());
      run(session, steps, width, panels);
      session.for_each(n * width, unpack_panel, panels.result.get(), rows.get(), n, vectors, width,
                       columns);
      session.download(columns, n, {&y(0, first), n, vectors, y.stride});
    }
  }

 private:
  struct Panels {
    Array<double> x;
    Array<double> result;
    Array<double> spare;
  };

  static int width_for(Size vectors) { return vectors > 4 ? widest : vectors > 2 ? 4 : vectors; }

  void run(Session& session, const std::vector<Step>& steps, int width,
           const Panels& panels) const {
    if (width == 1) return run<1>(session, steps, panels);
    if (width == 2) return run<2>(session, steps, panels);
    if (width == 4) return run<4>(session, steps, panels);
    run<widest>(session, steps, panels);
  }

  template <int Width>
  void run(Session& session, const std::vector<Step>& steps, const Panels& panels) const {
    constexpr Size queued_steps = 32;
    using Own = typename Sweep<Width>::Own;
    const auto* x = reinterpret_cast<const Own*>(panels.x.get());
    const Own* newer = x;
    const Size blocks = pieces(matrix_.count() * Sweep<Width>::slice_threads, step_threads);
    auto left = static_cast<Size>(steps.size());
    for (const Step& step : steps) {
      const bool odd = --left % 2 == 1;
      auto* older = reinterpret_cast<Own*>(odd ? panels.spare.get() : panels.result.get());
      const Sweep<Width> sweep{matrix_, step, x, newer, older};
      session.launch(step_slices<Width>, blocks, step_threads, 0, sweep, odd);
      if (long_count_ > 0) {
        session.launch(step_long_slices<Width>, long_count_, step_threads, 0, sweep,
                       long_slices_.get());
      }
      newer = older;
      if (left % queued_steps == 0) session.pace();
    }
  }

  const Context& context_;
  Array<std::int32_t> rows_;
  Array<Size> starts_;
  Array<std::int32_t> columns_;
  Array<double> values_;
  Array<double> diagonal_;
  Slices matrix_;  // of those arrays
  Array<std::int32_t> long_slices_;
  Size long_count_ = 0;
};

}  // namespace

std::unique_ptr<Recurrence> make_recurrence(const Context& context, const Slices& matrix) {
  return std::make_unique<CardRecurrence>(context, matrix);
}

}  // namespace fiedler::cuda
