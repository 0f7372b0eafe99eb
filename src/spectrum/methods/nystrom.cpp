#include "spectrum/methods/nystrom.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/blas.hpp"
#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/householder.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/tall.hpp"

namespace fiedler {
namespace {

// Eigenvalues below this share of the largest are left out of an inverse.
constexpr double negligible = 1e-12;

// Columns fetched or multiplied at a time. It bounds the scratch space.
constexpr Index nystrom_batch = 32;

// The default sizes for k pairs. They trade time and memory for accuracy.
Index default_nodes(Index k) { return std::max<Index>(500, 10 * k); }
Index default_gaussians(Index k) { return std::max<Index>(50, 5 * k); }

void check_room(Index rows, Index samples) {
  const auto columns = static_cast<double>(samples);
  check_memory(8 * columns * (3 * static_cast<double>(rows) + 5 * columns), "the Nystrom method",
               "take fewer samples, or the method 'lanczos'");
}

// Slots with a neighbour, drawn without replacement.
Indices draw_slots(const GraphCore& core, Index most, std::uint64_t seed) {
  // In the order of their nodes, so that the draw does not depend on how the sums are planned.
  Indices slots;
  const auto degrees = core.degrees();
  for (Index node = 0; node < core.ordering.nodes(); ++node) {
    const std::int32_t slot = core.ordering.slot_of_node()[node];
    if (core.ordering.first_node()[slot] == node && degrees[slot] > 0) slots.push_back(slot);
  }
  const Index count = std::min(most, std::ssize(slots));
  Random random(seed);
  for (Index i = 0; i < count; ++i) {
    std::swap(slots[i], slots[i + random.below(std::ssize(slots) - i)]);
  }
  slots.resize(count);
  return slots;
}

// The listed columns of K, as it acts on vectors over the slots (graph/slot_laplacian.hpp).
Matrix fetch_columns(const GraphCore& core, const Indices& slots) {
  Matrix columns = allocate(core.ordering.slots(), std::ssize(slots));
  const Indices& first_node = core.ordering.first_node();
  const Vector roots = core.masses.cwiseSqrt();
  for (Index first = 0; first < std::ssize(slots); first += nystrom_batch) {
    const Index count = std::min(nystrom_batch, std::ssize(slots) - first);
    const Indices some(slots.begin() + first, slots.begin() + first + count);
    gather_rows(core.offers.exact_columns(pick(first_node, some)), first_node,
                columns.middleCols(first, count));
    for (Index j = 0; j < count; ++j) {
      auto column = columns.col(first + j);
      column.array() *= roots[some[j]] * roots.array();
      column[some[j]] = core.copy_weight * core.masses[some[j]];
    }
    advance(0.2 * static_cast<double>(first) / static_cast<double>(slots.size()));
  }
  return columns;
}

// K is about factor diag(weights) factor'.
struct Extension {
  Matrix factor;
  Vector weights;
};

// The factor is C times the eigenvectors of K(X, X): those that are not negligible, and at least
// `fewest`. An explicit inverse would square the loss of digits.
Extension extend(const GraphCore& core, const Indices& sample, Index fewest) {
  const Matrix columns = fetch_columns(core, sample);
  const DenseSpectrum spectrum = symmetric_spectrum(pick_rows(columns, sample));
  const Eigen::ArrayXd sizes = spectrum.values.cwiseAbs();
  const double least = negligible * sizes.maxCoeff();
  std::vector<Index> kept(sizes.size());
  std::iota(kept.begin(), kept.end(), 0);
  std::ranges::stable_sort(kept, {}, [&](Index i) { return -sizes[i]; });
  kept.resize(std::max((sizes > least).count(), fewest));
  const Vector inverses = (sizes > least).select(spectrum.values.cwiseInverse(), 0);
  return {product_of(columns, Form::plain, spectrum.vectors(Eigen::all, kept), Form::plain),
          inverses(kept)};
}

// The pairs of I - Q core Q', where Q is the orthogonal factor less its first, known, columns.
RitzPairs lift(const Householder& factors, const Matrix& known, Matrix core, Index count) {
  const DenseSpectrum spectrum = symmetric_spectrum(std::move(core));
  Matrix coefficients = Matrix::Zero(known.cols() + spectrum.vectors.rows(), count);
  coefficients.bottomRows(spectrum.vectors.rows()) =
      spectrum.vectors.rightCols(count).rowwise().reverse();
  RitzPairs pairs{1 - spectrum.values.tail(count).reverse().array(),
                  allocate(known.rows(), known.cols() + count), true, 0};
  pairs.vectors << known, factors.combine(coefficients);
  return pairs;
}

// y = A x.
void multiply_adjacency(const SlotLaplacian& laplacian, const ConstBlock& x, Block y) {
  for (Index first = 0; first < x.cols(); first += nystrom_batch) {
    const Index count = std::min(nystrom_batch, x.cols() - first);
    laplacian.multiply(x.middleCols(first, count), y.middleCols(first, count));
    checkpoint();
  }
  y = x - y;
}

// An orthonormal basis of A G that is orthogonal to the known vectors.
Matrix sketch_range(const SlotLaplacian& laplacian, const Matrix& known, Index samples,
                    std::uint64_t seed) {
  Matrix sketch = allocate(known.rows(), known.cols() + samples);
  sketch.leftCols(known.cols()) = known;
  Random random(seed);
  for (Index first = 0; first < samples; first += nystrom_batch) {
    Matrix gaussians = allocate(known.rows(), std::min(nystrom_batch, samples - first));
    for (double& entry : gaussians.reshaped()) entry = random.normal();
    multiply_adjacency(laplacian, gaussians,
                       sketch.middleCols(known.cols() + first, gaussians.cols()));
  }
  const Index width = sketch.cols();
  return Householder(std::move(sketch)).combine(Matrix::Identity(width, width).rightCols(samples));
}

// From the exact columns C = K(:, X) of a random sample X of the nodes: W is about C K(X, X)^-1 C'
// less its diagonal, and the degrees are the row sums of that.
//
// K is W with the kernel's own diagonal. The paper samples W itself, but W is far from a low rank,
// and W(X, X) has eigenvalues that come near 0 by chance.
RitzPairs nystrom(const GraphCore& core, const Matrix& known, Index count,
                  const EigsOptions& options) {
  const Indices sample =
      draw_slots(core, options.samples.value_or(default_nodes(known.cols() + count)), options.seed);
  const Index samples = std::ssize(sample);
  check_room(known.rows(), samples);
  const bool complete = samples == (core.degrees() > 0).count();
  auto [factor, weights] = extend(core, sample, complete ? samples : count);

  const Vector roots = core.masses.cwiseSqrt();
  Vector loops = Vector::Zero(known.rows());  // each node's approximate weight to itself
  for (Index j = 0; j < weights.size(); ++j) loops += weights[j] * factor.col(j).cwiseAbs2();
  loops.array() /= core.masses.array();
  Vector degrees = Vector::Zero(known.rows());
  subtract_product(factor, -(weights.asDiagonal() * inner_products(factor, roots)), degrees);
  degrees = degrees.cwiseQuotient(roots) - loops;
  const auto lost = degrees.array() <= 0 && core.degrees() > 0;
  if (lost.any()) {
    refuse(
        "the Nystrom approximation from {} samples gives {} of the nodes a negative or zero "
        "degree, down to {:.3g}; take more samples or another seed, or the method "
        "'nystrom-gaussian' or 'lanczos'",
        samples, lost.select(core.masses, 0).sum(), degrees.minCoeff());
  }
  const Vector scaling = (core.degrees() > 0).select(degrees.array().rsqrt(), 0);
  Matrix tall = allocate(known.rows(), known.cols() + factor.cols());
  tall << known, scaling.asDiagonal() * factor;
  factor = Matrix();

  // The approximation of A, projected on the range of its low-rank part.
  const Householder factors(std::move(tall));
  const Matrix triangle = factors.triangle(known.cols());
  const Index width = known.cols() + triangle.rows();
  const Matrix basis = factors.combine(Matrix::Identity(width, width).rightCols(triangle.rows()));
  const Vector diagonal = scaling.array() * loops.array() * scaling.array();
  return lift(factors, known,
              product_of(triangle * weights.asDiagonal(), Form::plain, triangle, Form::transposed) -
                  product_of(basis, Form::transposed, diagonal.asDiagonal() * basis, Form::plain),
              count);
}

// From fast products with Gaussian vectors G: with Q = orth(A G), A is about
// (A Q) (Q' A Q)^-1 (A Q)', where the inverse keeps only the largest eigenvalues.
RitzPairs nystrom_gaussian(const SlotLaplacian& laplacian, const Matrix& known, Index count,
                           const EigsOptions& options) {
  const Index wanted_rank = options.rank.value_or(known.cols() + count);
  const Index samples = std::min(options.samples.value_or(default_gaussians(wanted_rank)),
                                 known.rows() - known.cols());
  const Index rank = std::min(wanted_rank - known.cols(), samples);
  check_room(known.rows(), samples);
  const Matrix basis = sketch_range(laplacian, known, samples, options.seed);
  advance(0.5);
  Matrix images = allocate(basis.rows(), samples);
  multiply_adjacency(laplacian, basis, images);
  Matrix projected = inner_products(basis, images);
  laplacian.complete_inner_products(projected);
  const DenseSpectrum ritz = symmetric_spectrum(std::move(projected));

  // The inverse is of positive eigenvalues alone. If A has too few, Ritz pairs fill the gap.
  const Vector values = ritz.values.reverse();
  const Matrix vectors = ritz.vectors.rowwise().reverse();
  const Index positive = (values.head(rank).array() > negligible).count();
  const Index width = std::max(positive, count);
  Matrix tall = Matrix::Zero(known.rows(), known.cols() + width);
  tall.leftCols(known.cols()) = known;
  if (positive > 0) {
    subtract_product(images, -vectors.leftCols(positive), tall.middleCols(known.cols(), positive));
  }
  if (width > positive) {
    subtract_product(basis, -vectors.middleCols(positive, width - positive),
                     tall.rightCols(width - positive));
  }

  const Householder factors(std::move(tall));
  const Matrix triangle = factors.triangle(known.cols()).topLeftCorner(positive, positive);
  Matrix core = values.head(width).asDiagonal();
  core.topLeftCorner(positive, positive) =
      product_of(triangle * values.head(positive).cwiseInverse().asDiagonal(), Form::plain,
                 triangle, Form::transposed);
  RitzPairs pairs = lift(factors, known, std::move(core), count);
  pairs.products = 2 * samples;
  return pairs;
}

class NystromMethod final : public EigenMethod {
 public:
  using EigenMethod::EigenMethod;

  double cost(double /*rival_ns*/) override { return never; }

  Found run(double /*rival_ns*/) override {
    const EigsOptions& options = pencil_.options;
    return {options.method == EigsMethod::nystrom
                ? nystrom(offers_.laplacian->core(), pencil_.known, pencil_.count, options)
                : nystrom_gaussian(*offers_.laplacian, pencil_.known, pencil_.count, options),
            options.method};
  }
};

}  // namespace

void check_nystrom_options(const GraphCore& core, Index k, const EigsOptions& options) {
  const bool gaussian = options.method == EigsMethod::nystrom_gaussian;
  if (options.rank && !gaussian) {
    refuse("rank is {}, but only the method 'nystrom-gaussian' takes one", *options.rank);
  }
  if (!is_nystrom(options.method)) {
    if (!options.samples) return;
    refuse("samples is {}, but only the methods 'nystrom' and 'nystrom-gaussian' take samples",
           *options.samples);
  }
  if (options.laplacian == Laplacian::combinatorial) {
    refuse(
        "the method '{}' cannot approximate the combinatorial Laplacian; laplacian must be "
        "'normalized' or 'random-walk'",
        name(options.method));
  }
  if (!gaussian && !core.offers.exact_columns) {
    refuse("the method 'nystrom' needs a kernel graph; use 'nystrom-gaussian' or 'lanczos'");
  }
  const Index n = core.ordering.nodes();
  if (options.samples) check_range(*options.samples, k, n, "samples");
  if (options.rank) check_range(*options.rank, k, options.samples.value_or(n), "rank");
}

std::unique_ptr<EigenMethod> nystrom_method(EigenSearch& search) {
  return std::make_unique<NystromMethod>(search);
}

}  // namespace fiedler
