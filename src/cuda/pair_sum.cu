// Kernel sums over all pairs (pair_kernels.cuh has their kernels).
//
// Each arithmetic takes a band of the lower triangle: the rows that need it, against all columns
// before them. Separate targets are a band of rows after the points.
#include "cuda/pair_kernels.cuh"

namespace fiedler::cuda {
namespace {

constexpr const char* sum_job = "the kernel sum";

constexpr int most_vectors = EightVectors::most;
constexpr int most_shared_bytes = 80 << 10;

// Pairs times axes in a patch: about a tenth of a second in double precision on an H100.
constexpr double patch_work = 1e12;

// Split products take at least two steps, which hold a Gaussian in 10 dimensions.
constexpr int least_steps = 2;

__global__ void pack_singles(Cloud cloud, Size height, float* singles) {
  const Size at = thread_number();
  if (at < height * cloud.dimensions) singles[at] = cloud(at % height, at / height);
}

__global__ void pack_doubles(Cloud cloud, Operand operand, int steps, Size count, double* packed) {
  const Size at = thread_number();
  if (at < count) packed[at] = DoubleProducts::packed(cloud, operand, steps, at);
}

__global__ void find_gaussian_factors(Cloud cloud, Size count, double* factors) {
  const Size at = thread_number();
  if (at < count) factors[at] = SplitValue::gaussian_factor(cloud, at);
}

// Of the first `count` rows.
__global__ void scale_rows(const double* factors, Size count, Size height, int vectors, double* x) {
  const Size at = thread_number();
  if (at < count * vectors) x[at / count * height + at % count] *= factors[at % count];
}

// The biased exponent of each vector's largest entry.
__global__ void find_exponents(const double* x, Size height, int vectors, int* exponents) {
  const Size at = thread_number();
  if (at >= height * vectors) return;
  const int largest = __reduce_max_sync(whole_warp, __double2hiint(fabs(x[at])) >> 20);
  if (lane() == 0) atomicMax(exponents + at / height, largest);
}

// to = from * 2^(offset + sign * exponent), for each vector's exponent.
__global__ void rescale(const double* from, Size height, int vectors, const int* exponents,
                        int sign, int offset, double* to) {
  const Size at = thread_number();
  if (at >= height * vectors) return;
  to[at] = scalbn(from[at], offset + sign * (exponents[at / height] - 1023));
}

__global__ void multiply_by(double factor, Size count, double* y) {
  if (thread_number() < count) y[thread_number()] *= factor;
}

// Rows from `begin` to `end`, against the columns before them and before `columns`.
struct Band {
  Size begin = 0;
  Size end = 0;
  Size columns = 0;

  bool empty() const { return begin >= end; }
};

// The largest patch of a band. Large cells have fewer sums to add up, and small ones keep the card
// busy on a small band.
Patch largest_patch(const Band& band, Size dimensions, int vectors) {
  const double pairs = std::min(static_cast<double>(band.end - band.begin) * band.columns,
                                patch_work / static_cast<double>(dimensions));
  constexpr double least_cells = 16'000;
  int side = strip;
  while (side < 1024 && pairs / (4.0 * side * side) >= least_cells) side *= 2;
  // The sums of a cell's rows must fit the shared memory.
  const int height = std::min(side, vectors == 1 ? 512 : 256);

  // The sums of the cells may take this many doubles.
  constexpr double most_sums = 1 << 26;
  const double area = std::min(pairs, most_sums / (vectors * (1.0 / side + 1.0 / height)));
  const auto length = [&](double wanted, Size most) {
    return static_cast<int>(
        std::min({round_up(static_cast<Size>(wanted) + 1, 2 * side), most, Size{1} << 22}));
  };
  const int rows = length(std::max(std::sqrt(area), area / band.columns), band.end - band.begin);
  return {0, 0, rows, length(area / rows, band.columns), height, side, dimensions > 16 ? 2 : 4};
}

template <class Work>
void for_each_patch(const Band& band, const Patch& largest, const Work& work) {
  Patch patch = largest;
  for (patch.first_row = band.begin; patch.first_row < band.end; patch.first_row += largest.rows) {
    patch.rows = static_cast<int>(std::min<Size>(largest.rows, band.end - patch.first_row));
    const Size end = std::min(band.columns, patch.first_row + patch.rows);
    for (patch.first_column = 0; patch.first_column < end; patch.first_column += largest.columns) {
      patch.columns = static_cast<int>(std::min<Size>(largest.columns, end - patch.first_column));
      work(patch);
    }
  }
}

template <class Points>
using SumKernel = void (*)(Points, Shape, Patch, Vectors, CellSums);

class CardSum final : public PairSum {
 public:
  CardSum(const Context& context, const SumProblem& problem)
      : context_(context),
        count_(problem.points.rows),
        dimensions_(static_cast<int>(problem.points.cols)),
        first_target_(problem.targets.rows > 0 ? round_up(count_, strip) : 0),
        height_(round_up(count_, strip) + round_up(problem.targets.rows, strip)),
        shape_(problem.shape),
        rate_(problem.rate),
        factor_(problem.height) {
    cut_bands(problem);
    Session session(context, sum_job);
    session.expect(
        8 * height_ * dimensions_ + 4 * end_of(Arithmetic::single_differences) * dimensions_ +
        64 * end_of(Arithmetic::single_products) * split_steps() +
        64 * end_of(Arithmetic::double_products) * DoubleProducts::steps_for(dimensions_));
    coordinates_ = session.allocate<double>(height_ * dimensions_);
    if (first_target_ == 0) {
      session.upload(problem.points, coordinates_.get(), height_);
    } else {
      for (Size axis = 0; axis < dimensions_; ++axis) {
        const auto column = [&](Input all) { return Input{&all(0, axis), all.rows, 1, 0}; };
        double* to = coordinates_.get() + axis * height_;
        session.upload(column(problem.points), to, first_target_);
        session.upload(column(problem.targets), to + first_target_, height_ - first_target_);
      }
    }
    if (band(Arithmetic::double_differences).begin > first_target_) pack(session, problem.centre);
    session.finish();
  }

  void multiply(Input x, Output y) const override {
    Session session(context_, sum_job);
    const Size most = std::min<Size>(most_vectors, x.cols);
    const Array<double> input = session.allocate<double>(height_ * most);
    const Array<double> sums = session.allocate<double>(height_ * most);
    for (Size first = 0; first < x.cols; first += most) {
      const int vectors = static_cast<int>(std::min(most, x.cols - first));
      session.upload({&x(0, first), x.rows, vectors, x.stride}, input.get(), height_);
      session.clear(sums.get(), height_ * vectors);
      const Product product{session, input.get(), sums.get(), vectors};
      set_single_sums(product);
      add(product, Arithmetic::double_products,
          {double_rows_.get(), double_columns_.get(), DoubleProducts::steps_for(dimensions_)},
          kernel_for<DoubleProducts, 3>(vectors));
      add(product, Arithmetic::double_differences, exact_points(),
          kernel_for<Differences<double>, 3>(vectors));
      if (factor_ != 1) {
        session.for_each(height_ * vectors, multiply_by, factor_, height_ * vectors, sums.get());
      }
      session.download(sums.get() + first_target_, height_,
                       {&y(0, first), y.rows, vectors, y.stride});
    }
  }

  std::vector<std::int32_t> roots(double reach) const override {
    Session session(context_, "finding the components");
    const Size padded = round_up(count_, strip);
    const Array<int> parents = session.allocate<int>(padded);
    session.for_each(padded, plant_forest, padded, parents.get());
    const Band all{0, padded, padded};
    for_each_patch(all, largest_patch(all, dimensions_, most_vectors), [&](const Patch& patch) {
      session.launch(link_cells, patch.blocks(), pair_threads, 0, exact_points(), patch, count_,
                     reach, parents.get());
      session.for_each(count_, flatten_forest, count_, parents.get());
      session.pace();
    });
    std::vector<std::int32_t> roots(count_);
    session.download(parents.get(), count_, roots.data());
    return roots;
  }

 private:
  struct Product {
    Session& session;
    const double* x;
    double* y;
    int vectors;
  };

  const Band& band(Arithmetic arithmetic) const { return bands_[static_cast<int>(arithmetic)]; }

  // Of the points that an arithmetic reads.
  Size end_of(Arithmetic arithmetic) const {
    return band(arithmetic).empty() ? 0 : band(arithmetic).end;
  }

  int split_steps() const {
    return std::max(least_steps, SplitValue::steps_for(dimensions_, shape_));
  }

  Size factor_count() const {
    return shape_ == Shape::gaussian ? end_of(Arithmetic::single_products) : 0;
  }

  Differences<double>::Points exact_points() const {
    return {coordinates_.get(), height_, dimensions_, rate_};
  }

  void cut_bands(const SumProblem& problem) {
    if (first_target_ > 0) {
      bands_.back() = {first_target_, height_, first_target_};
      return;
    }
    Size begin = 0;
    for (int a = 0; a < arithmetics; ++a) {
      const Size allowed = a + 1 < arithmetics ? problem.allowed[a] : count_;
      const Size end = std::max(begin, allowed < count_ ? allowed / strip * strip : height_);
      bands_[a] = {begin, end, end};
      begin = end;
    }
  }

  void pack(Session& session, const double* centre) {
    const Array<double> origin = session.copy_of(centre, dimensions_);
    const auto cloud = [&](double unit) {
      return Cloud{coordinates_.get(), height_,      count_,
                   dimensions_,        origin.get(), std::sqrt(unit * rate_)};
    };
    for (const Operand operand : {Operand::rows, Operand::columns}) {
      const Size fragments = fragment_at(end_of(Arithmetic::single_products), split_steps());
      Array<Fragment>& halves = operand == Operand::rows ? split_rows_ : split_columns_;
      halves = session.allocate<Fragment>(fragments);
      session.for_each(fragments, pack_fragments<SplitValue>,
                       SplitValue{cloud(single_unit(shape_)), shape_, operand}, operand,
                       split_steps(), fragments, halves.get());

      const int steps = DoubleProducts::steps_for(dimensions_);
      const Size count = end_of(Arithmetic::double_products) * steps * 4;
      Array<double>& doubles = operand == Operand::rows ? double_rows_ : double_columns_;
      doubles = session.allocate<double>(count);
      session.for_each(count, pack_doubles, cloud(1), operand, steps, count, doubles.get());
    }
    const Size factors = factor_count();
    factors_ = session.allocate<double>(factors);
    session.for_each(factors, find_gaussian_factors, cloud(single_unit(shape_)), factors,
                     factors_.get());
    const Size rows = end_of(Arithmetic::single_differences);
    singles_ = session.allocate<float>(rows * dimensions_);
    session.for_each(rows * dimensions_, pack_singles, cloud(single_unit(shape_)), rows,
                     singles_.get());
  }

  // With few steps, a warp's columns stay in registers.
  SumKernel<SplitPoints> split_kernel(int vectors) const {
    const bool gaussian = shape_ == Shape::gaussian;
    using TwoSteps = SingleProducts<2, 4>;
    using ThreeSteps = SingleProducts<3, 4>;
    if (split_steps() == 2 && gaussian) return kernel_for<TwoSteps, 4, true>(vectors);
    if (split_steps() == 3 && gaussian) return kernel_for<ThreeSteps, 4, true>(vectors);
    if (split_steps() == 2) return kernel_for<TwoSteps, 4>(vectors);
    if (split_steps() == 3) return kernel_for<ThreeSteps, 4>(vectors);
    return kernel_for<SingleProducts<0, 8>, 2>(vectors);
  }

  // y must be zero. The vectors are scaled to make up for `widened`, without overflow.
  void set_single_sums(const Product& product) const {
    if (band(Arithmetic::single_differences).end == 0) return;
    Session& session = product.session;
    const int vectors = product.vectors;
    const Size count = height_ * vectors;
    const Array<int> exponents = session.allocate<int>(vectors);
    const Array<double> raised = session.allocate<double>(count);
    session.clear(exponents.get(), vectors);
    session.for_each(count, find_exponents, product.x, height_, vectors, exponents.get());
    const auto raise = [&] {
      session.for_each(count, rescale, product.x, height_, vectors, exponents.get(), -1,
                       widening_exponent, raised.get());
    };
    const auto apply_factors = [&](double* block) {
      session.for_each(factor_count() * vectors, scale_rows, factors_.get(), factor_count(),
                       height_, vectors, block);
    };

    const Product scaled{session, raised.get(), product.y, vectors};
    raise();
    apply_factors(raised.get());
    add(scaled, Arithmetic::single_products,
        {split_rows_.get(), split_columns_.get(), split_steps()}, split_kernel(vectors));
    apply_factors(product.y);
    if (!band(Arithmetic::single_differences).empty()) raise();
    add(scaled, Arithmetic::single_differences,
        {singles_.get(), end_of(Arithmetic::single_differences), dimensions_, 1},
        kernel_for<Differences<float>, 4>(vectors));
    session.for_each(count, rescale, product.y, height_, vectors, exponents.get(), 1, 0, product.y);
  }

  // With one vector, `Blocks` blocks share a multiprocessor.
  template <class Squares, int Blocks, bool Gaussian = false>
  static SumKernel<typename Squares::Points> kernel_for(int vectors) {
    return vectors == 1 ? sum_cells<Squares, OneVector, Blocks, Gaussian>
                        : sum_cells<Squares, EightVectors, 2, Gaussian>;
  }

  template <class Points>
  void add(const Product& product, Arithmetic arithmetic, const Points& points,
           SumKernel<Points> kernel) const {
    if (band(arithmetic).empty()) return;
    Session& session = product.session;
    const int vectors = product.vectors;
    const Patch largest = largest_patch(band(arithmetic), dimensions_, vectors);
    const Array<double> of_rows =
        session.allocate<double>(Size{largest.cells_across()} * largest.rows * vectors);
    const Array<double> of_columns =
        session.allocate<double>(Size{largest.cells_down()} * largest.columns * vectors);
    const CellSums cells{of_rows.get(), of_columns.get(), vectors};
    session.allow_shared(kernel, most_shared_bytes);
    const auto shared_doubles =
        vectors == 1 ? OneVector::shared_doubles : EightVectors::shared_doubles;
    const Size shared_bytes =
        pair_threads / warp_size * shared_doubles(largest.cell_height) * sizeof(double);
    for_each_patch(band(arithmetic), largest, [&](const Patch& patch) {
      session.launch(kernel, patch.blocks(), pair_threads, shared_bytes, points, shape_, patch,
                     Vectors{product.x, height_, vectors}, cells);
      session.for_each(Size{patch.rows} * vectors, add_cells, patch, cells, Operand::rows,
                       product.y, height_);
      session.for_each(Size{patch.columns} * vectors, add_cells, patch, cells, Operand::columns,
                       product.y, height_);
      session.pace();
    });
  }

  const Context& context_;
  Size count_;
  int dimensions_;
  Size first_target_;  // 0 if there are none
  Size height_;        // the points and the targets, each padded to whole strips
  Shape shape_;
  double rate_;
  double factor_;
  std::array<Band, arithmetics> bands_{};

  Array<double> coordinates_;
  Array<Fragment> split_rows_;
  Array<Fragment> split_columns_;
  Array<double> factors_;  // of a Gaussian's split products
  Array<float> singles_;
  Array<double> double_rows_;
  Array<double> double_columns_;
};

}  // namespace

std::unique_ptr<PairSum> make_pair_sum(const Context& context, const SumProblem& problem) {
  return std::make_unique<CardSum>(context, problem);
}

}  // namespace fiedler::cuda
