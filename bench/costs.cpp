// Times the work that each group of constants in core/costs.hpp forecasts, on one thread. To fit
// the model to another machine, multiply a group by the last figure of its lines.
#include "core/costs.hpp"

#include <fmt/core.h>

#include <chrono>
#include <cmath>
#include <limits>
#include <string_view>

#include "core/blas.hpp"
#include "core/sparse_product.hpp"
#include "fiedler/kernel_graph.hpp"
#include "fiedler/runtime.hpp"
#include "krylov/lanczos.hpp"
#include "krylov/linear.hpp"
#include "neighbors/search.hpp"
#include "precond/approximate_cholesky.hpp"
#include "precond/diagonal.hpp"
#include "precond/multigrid.hpp"
#include "spectrum/methods/preconditioned.hpp"
#include "spectrum/sparse/cholesky.hpp"
#include "summation/boxes/boxes.hpp"
#include "summation/nfft/nfft.hpp"
#include "summation/pairs/direct.hpp"
#include "summation/pairs/near_field.hpp"
#include "support/sparse.hpp"

namespace fiedler {
namespace {

using testing::grid_laplacian;
using testing::normal_matrix;

double real(Index count) { return static_cast<double>(count); }

// The best of three runs.
template <class Work>
double measured_ns(const Work& work) {
  using Clock = std::chrono::steady_clock;
  double best = std::numeric_limits<double>::infinity();
  for (int run = 0; run < 3; ++run) {
    const auto start = Clock::now();
    work();
    best = std::min(best, std::chrono::duration<double, std::nano>(Clock::now() - start).count());
  }
  return best;
}

void print_row(std::string_view work, double forecast_ns, double taken_ns) {
  fmt::print("  {:<44}{:>10.2f}{:>10.2f}{:>8.2f}\n", work, 1e-6 * forecast_ns, 1e-6 * taken_ns,
             taken_ns / forecast_ns);
}

void print_group(std::string_view group) {
  fmt::print("\n{:<46}{:>10}{:>10}{:>8}\n", group, "model, ms", "took, ms", "factor");
}

double panel_ns(const PanelOperator& op, Index width) {
  Panel x;
  Panel y;
  x.pack(normal_matrix(op.size(), width, 1));
  y.resize(op.size(), width);
  return measured_ns([&] { op.update(x, {}, y); });
}

Matrix uniform_points(Index n, Index dimensions) {
  Random random(1);
  return Matrix::NullaryExpr(n, dimensions, [&] { return random.uniform(); });
}

void dense_algebra() {
  print_group("Dense algebra");
  const Matrix tall = normal_matrix(50'000, 200, 1);
  Matrix gram(200, 200);
  print_row("inner products of 200 vectors", costs::multiply_add * real(tall.size() * 200),
            measured_ns([&] { multiply_blocks(tall, Form::transposed, tall, Form::plain, gram); }));
}

// The time of the products is taken off.
void krylov_methods(const SparseMatrix& grid) {
  print_group("Products, and Krylov methods beside them");
  const SparseProduct product(grid);
  const Index n = grid.rows();
  const double wide = panel_ns(product, Panel::widest);
  const double single = panel_ns(product, 1);
  print_row("a sparse product with a panel", product.nanoseconds(), wide);

  constexpr Index steps = 60;
  const Matrix b = grid * normal_matrix(n, 1, 1);
  const KrylovOptions linear{.tol = 1e-15, .max_iterations = steps};
  print_row("conjugate gradients", costs::cg_row * real(steps * n),
            measured_ns([&] { conjugate_gradients(product, b, linear); }) - steps * single);
  print_row("GMRES", costs::gmres_row * real(steps * n),
            measured_ns([&] { gmres(product, b, linear); }) - steps * single);

  constexpr Index count = 8;
  Index size = 0;
  const LanczosOptions eigen{.norm = 8, .block = count, .max_products = 96, .expected_size = 96};
  const double lanczos_took =
      measured_ns([&] { size = lanczos(product, Matrix(n, 0), count, eigen).products; });
  print_row("Lanczos", basis_ns(n, size, count, count), lanczos_took - real(size / count) * wide);

  const DiagonalInverse jacobi(Vector(grid.diagonal()));
  const Matrix start = normal_matrix(n, count, 1);
  const LobpcgOptions few{.count = count, .tol = 1e-8, .norm = 8, .max_iterations = 20};
  double iterations = 0;
  const double lobpcg_took = measured_ns([&] {
    Matrix vectors = start;
    iterations = real(lobpcg({product, nullptr, jacobi, {}}, few, vectors).iterations);
  });
  print_row("LOBPCG", iterations * lobpcg_iteration_ns(n, count),
            lobpcg_took - 2 * iterations * wide);
}

void sparse_factors(std::string_view name, const SparseMatrix& grid) {
  print_group(fmt::format("Sparse factors, {}", name));
  const double ordering = measured_ns([&] { const ShiftedInverse ordered(grid, nullptr); });
  print_row("minimum degree", ShiftedInverse::ordering_ns(grid), ordering);
  print_row("nested dissection", ShiftedInverse::dissection_ns(grid),
            measured_ns([&] { ShiftedInverse(grid, nullptr).dissect(); }) - ordering);
  ShiftedInverse inverse(grid, nullptr);
  const Fill fill = inverse.fill();
  print_row("Cholesky", fill.factor_ns(), measured_ns([&] { inverse.factor(-0.01); }));
  print_row("substitution with a panel", fill.solve_ns(), panel_ns(inverse, Panel::widest));
  print_row("substitution with two vectors", fill.solve_ns(2), panel_ns(inverse, 2));
}

template <class Inverse>
void preconditioner(std::string_view name, const SparseMatrix& grid) {
  print_row(fmt::format("{}, set-up", name), Inverse::set_up_ns(grid),
            measured_ns([&] { const Inverse made(grid, Vector()); }));
  const Inverse inverse(grid, Vector());
  const SparseProduct product(grid);
  for (const Index width : {Index{1}, Panel::widest}) {
    print_row(fmt::format("{}, a panel of {}", name, width),
              costs::strong_apply_products * panel_ns(product, width), panel_ns(inverse, width));
  }
}

double sum_ns(const FastSum& sum, Index n) {
  const Matrix x = normal_matrix(n, 1, 1);
  Matrix y(n, 1);
  return measured_ns([&] { sum.multiply(x, y); });
}

void pair_sums() {
  print_group("Sums over pairs");
  constexpr Index n = 6000;
  const auto direct = [](std::string_view work, const Profile& profile, Index dimensions) {
    const Matrix points = uniform_points(n, dimensions);
    print_row(work, real(n * n) / 2 * profile.pair_ns(dimensions),
              sum_ns(DirectSum({points, 1, &profile}), n));
  };
  const Profile gaussian(Kernel::gaussian, 1, {});
  direct("a Gaussian in 3 dimensions", gaussian, 3);
  direct("a Gaussian in 40 dimensions", gaussian, 40);
  direct("the inverse multiquadric", Profile(Kernel::inverse_multiquadric, 1, {}), 3);

  constexpr Index many = 100'000;
  for (const double pairs : {20.0, 300.0}) {
    constexpr double decay = 20;  // about that of the default tolerance
    const double sigma = std::sqrt(2 * pairs / (std::numbers::pi * decay * many));
    const KernelSum sum(uniform_points(many, 2), {.sigma = sigma, .method = SumMethod::neighbors});
    const Matrix x = normal_matrix(many, 1, 1);
    print_row(fmt::format("{} near pairs to a point", pairs),
              many * near_field_point_ns(pairs, gaussian, 2),
              measured_ns([&] { static_cast<void>(sum.apply(x)); }));
  }
}

void fast_sums() {
  print_group("Fast sums");
  constexpr Index n = 100'000;
  constexpr double error = 1e-8;
  const Profile gaussian(Kernel::gaussian, 1, {});
  for (const auto& [dimensions, side] : {std::pair{1, 300.0}, {2, 60.0}, {3, 8.0}}) {
    const Matrix points = side * uniform_points(n, dimensions);
    const Cloud cloud{points, 1, &gaussian};
    for (const Design& design : {design_boxes(cloud, bounds_of(cloud), error),
                                 design_nfft(cloud, bounds_of(cloud), error)}) {
      print_row(fmt::format("{} in {}-D", name(design.method), dimensions), design.cost,
                sum_ns(*design.build(cloud), n));
    }
  }
  const KernelGraph graph(uniform_points(n, 2), {.sigma = 0.02});
  const Matrix x = normal_matrix(n, 1, 1);
  print_row("a narrow kernel graph", costs::narrow_kernel_row * n,
            measured_ns([&] { static_cast<void>(graph.apply(x)); }));
}

void searches() {
  print_group("Searches for 10 neighbours");
  for (const Index dimensions : {16, 256}) {
    const PointSet sites(normal_matrix(dimensions, 6000, 1));
    const auto time = [&](const auto& run) {
      return measured_ns([&] {
        Search search{sites, sites, 11};
        run(search);
      });
    };
    const Search shape{sites, sites, 11};
    print_row(fmt::format("all pairs in {} dimensions", dimensions), blocks_nanoseconds(shape),
              time(search_blocks));
    print_row(fmt::format("cells in {} dimensions", dimensions), cells_nanoseconds(shape, 0.5),
              time([](Search& search) {
                search_cells(search, {.recall = 0.5}, INFINITY, [](const Indices&) {});
              }));
  }
}

}  // namespace
}  // namespace fiedler

int main() {
  using namespace fiedler;
  set_threads(1);
  const SparseMatrix surface = grid_laplacian({400, 400});
  const SparseMatrix volume = grid_laplacian({30, 30, 30});
  dense_algebra();
  krylov_methods(surface);
  sparse_factors("2-D grid", surface);
  sparse_factors("3-D grid", volume);
  print_group("Preconditioners, 3-D grid");
  const SparseMatrix large = grid_laplacian({50, 50, 50});
  preconditioner<ApproximateCholesky>("approximate Cholesky", large);
  preconditioner<Multigrid>("multigrid", large);
  pair_sums();
  fast_sums();
  searches();
}
