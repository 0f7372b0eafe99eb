// The CUDA module against plain loops. It uses no test library, so that it builds with the toolkit
// alone. `test_cuda WORD...` runs the tests whose names contain a word, and shows what they
// measure.
#include <atomic>
#include <string_view>
#include <thread>

#include "cuda/inputs.hpp"
#include "fiedler/error.hpp"

namespace fiedler::cuda {
namespace {

std::atomic<int> checkpoints_left = -1;
std::unique_ptr<Card> card;
int failures = 0;

void expect(bool holds, const std::string& fact) {
  if (holds) return;
  ++failures;
  std::printf("    FAILED: %s\n", fact.c_str());
}

void expect_at_most(double value, double limit, const std::string& what) {
  if (!(value <= limit)) std::printf("    %.3g is above %.3g\n", value, limit);
  expect(value <= limit, what);
}

std::string label(std::initializer_list<Size> numbers) {
  std::string text = "case";
  for (const Size number : numbers) text.append(" ").append(std::to_string(number));
  return text;
}

double larger(double worst, double error) {
  return std::isnan(error) ? HUGE_VAL : std::max(worst, error);
}

struct Screened {
  std::vector<std::vector<std::int32_t>> lists;
  std::vector<std::int32_t> left_out;
  double mean_length = 0;
};

// Checks that the nearest sites of about 500 queries are among their candidates.
Screened screen(const Table& sites, const Table& queries, Size length, double origin = 0) {
  const std::vector<double> centre(sites.rows, origin);
  const SearchProblem problem{sites.in(), queries.in(), length, centre.data(), 1};
  Screened found{std::vector<std::vector<std::int32_t>>(queries.cols), {}};
  found.left_out = card->search(problem, [&](const Candidates& candidates) {
    auto& list = found.lists[candidates.query];
    list.insert(list.end(), candidates.sites, candidates.sites + candidates.count);
    std::ranges::sort(list);
  });
  std::atomic<Size> wrong = 0;
#pragma omp parallel for schedule(dynamic, 16)
  for (Size query = 0; query < queries.cols; ++query) {
    const auto& list = found.lists[query];
    if (std::ranges::binary_search(found.left_out, query)) {
      wrong += !list.empty();
    } else if (std::ssize(list) < length || std::ranges::adjacent_find(list) != list.end()) {
      ++wrong;
    } else if (query % (queries.cols / 500 + 1) == 0) {
      wrong += !std::ranges::includes(list, plain::nearest(problem, query));
    }
  }
  expect(wrong == 0, std::to_string(wrong) + " wrong lists in " +
                         label({sites.rows, sites.cols, queries.cols, length}));
  for (const auto& list : found.lists) {
    found.mean_length += static_cast<double>(list.size()) / static_cast<double>(queries.cols);
  }
  return found;
}

void search_keeps_the_nearest_and_few_others() {
  for (const auto& [dimensions, count, length] : std::vector<std::array<Size, 3>>{{1, 1, 1},
                                                                                  {2, 5, 5},
                                                                                  {3, 128, 7},
                                                                                  {17, 129, 129},
                                                                                  {33, 1000, 16},
                                                                                  {70, 2049, 300},
                                                                                  {128, 3000, 16},
                                                                                  {784, 700, 11}}) {
    const Table sites = normal_table(dimensions, count, 1);
    const Table others = normal_table(dimensions, 200, 2);
    for (const Table* queries : {&sites, &others}) {
      const Screened found = screen(sites, *queries, length);
      expect(found.left_out.empty(), "no query is left out in " + label({dimensions, count}));
      expect_at_most(found.mean_length, 2.0 * length,
                     "candidates in " + label({dimensions, count}));
    }
  }
}

void search_spans_many_batches_and_repeats() {
  const Table sites = normal_table(8, 150'000, 3);
  const Screened found = screen(sites, sites, 10);
  expect(found.left_out.empty(), "no query is left out");
  expect(found.lists == screen(sites, sites, 10).lists, "the candidates repeat");
}

void search_resolves_tight_clusters_and_outliers() {
  Table sites = normal_table(20, 4000, 4);
  for (Size at = 0; at < 20 * 4000; ++at) {
    sites.values[at] = 1e9 + 1e-3 * sites.values[at] + static_cast<double>(at / 20 % 3);
  }
  sites(0, 7) += 1e6;
  sites(3, 8) = 1e40;
  const Screened found = screen(sites, sites, 12, 1e9);
  expect(found.left_out.size() <= 2 && std::ranges::count(found.left_out, 8) == 1,
         "only outliers are left out");
  expect_at_most(found.mean_length, 24, "candidates");
}

void search_survives_a_fill_value_among_the_first_sites() {
  Table sites = normal_table(8, 3000, 4);
  sites(0, 0) = 9.97e36;
  expect(screen(sites, sites, 128).left_out == std::vector{0}, "it alone is left out");
}

// Each coordinate lies nearly half way between two numbers of half precision.
void search_survives_the_worst_rounding() {
  for (const Size dimensions : {1, 2, 16, 200}) {
    Table sites = normal_table(dimensions, 400, 5);
    for (double& value : sites.values) {
      value = 1 + (std::round(std::abs(value) * 40) + 0.5 + 1e-3 * std::sin(1e4 * value)) / 1024;
    }
    expect(screen(sites, sites, 5).left_out.empty(), "no query is left out");
  }
}

void search_leaves_out_queries_with_too_many_ties() {
  Table corners(600, 600);
  for (Size i = 0; i < 600; ++i) corners(i, i) = 1;
  expect(screen(corners, corners, 3).left_out.size() == 600, "all are left out");
}

constexpr std::array shapes{Shape::gaussian,     Shape::laplacian,
                            Shape::multiquadric, Shape::inverse_multiquadric,
                            Shape::matern32,     Shape::matern52};

Table product(const PairSum& sum, const Table& x, Size rows) {
  Table y(rows, x.cols, NAN);
  sum.multiply(x.in(), y.out());
  return y;
}

// The largest error in about 300 rows, relative to the sum of the terms' magnitudes.
double sum_error(const SumProblem& problem, const Table& x) {
  const Size rows = problem.targets.rows > 0 ? problem.targets.rows : problem.points.rows;
  const Table y = product(*card->pair_sum(problem), x, rows);
  Table magnitudes = x;
  for (double& value : magnitudes.values) value = std::abs(value);
  const auto entry = [&](Size i, Size j) { return plain::weight(problem, i, j); };
  double worst = 0;
#pragma omp parallel for reduction(max : worst)
  for (Size row = rows - 1; row >= 0; row -= rows / 300 + 1) {
    const std::vector<double> exact = plain::row_sums(entry, row, x.in());
    const std::vector<double> sizes = plain::row_sums(entry, row, magnitudes.in());
    for (Size v = 0; v < x.cols; ++v) {
      if (y(row, v) != exact[v]) worst = larger(worst, std::abs(y(row, v) - exact[v]) / sizes[v]);
    }
  }
  return worst;
}

void sums_in_double_equal_the_plain_ones() {
  for (const auto& [count, dimensions, vectors] : std::vector<std::array<Size, 3>>{
           {1, 1, 1}, {2, 3, 2}, {128, 1, 3}, {129, 10, 1}, {700, 33, 11}}) {
    const Table points = normal_table(count, dimensions, 6);
    const Table targets = normal_table(count / 2 + 3, dimensions, 7);
    for (const Shape shape : shapes) {
      for (const Input to : {Input{}, targets.in()}) {
        const SumProblem problem{points.in(), to, shape, 0.7 / static_cast<double>(dimensions), 3};
        expect_at_most(sum_error(problem, normal_table(count, vectors, 8)), 5e-15,
                       label({count, dimensions, static_cast<Size>(shape), to.rows}));
      }
    }
  }
}

void sums_keep_tiny_weights_and_drop_remote_points() {
  Table points(4, 1);
  points.values = {0, 26, 1e300, -1e300};
  const Table y = product(*card->pair_sum({points.in(), {}}), Table(4, 1, 1), 4);
  expect_at_most(std::abs(y(0, 0) / std::exp(-676) - 1), 1e-15, "a weight of 2.6e-294");
  expect(y(2, 0) == 0 && y(3, 0) == 0, "remote points have no weights");
}

// Pairs on a sphere err the most, and those that are close together the most of those.
Table on_sphere(Size count, Size dimensions, double radius, double offset) {
  Table points = normal_table(count, dimensions, 9);
  for (Size i = 0; i < count; ++i) {
    const double spread = i % 2 == 0 ? 1e3 : 1 / std::max(radius, 1.0);
    double square = 0;
    for (Size axis = 0; axis < dimensions; ++axis) {
      points(i, axis) = 1 + spread * points(i, axis);
      square += points(i, axis) * points(i, axis);
    }
    const double scale =
        (radius - (i % 4 == 3 ? 0.5 * std::min(radius, 1.0) : 0)) / std::sqrt(square);
    for (Size axis = 0; axis < dimensions; ++axis)
      points(i, axis) = offset + scale * points(i, axis);
  }
  return points;
}

// The largest share of `weight_error` that a weight uses.
double used_share(Arithmetic arithmetic, Shape shape, Size dimensions, double radius) {
  constexpr Size count = 256;
  constexpr double offset = 1e3;
  const double bound = weight_error(arithmetic, shape, dimensions, radius);
  if (bound > 0.1) return 0;
  const Table points = on_sphere(count, dimensions, radius, offset);
  const std::vector<double> centre(dimensions, offset);
  SumProblem problem{points.in(), {}, shape, 1, 1, {}, centre.data()};
  problem.allowed.at(static_cast<std::size_t>(arithmetic)) = count;
  Table units(count, 16);
  for (Size v = 0; v < units.cols; ++v) units(v * 15, v) = 1;
  const Table columns = product(*card->pair_sum(problem), units, count);
  double worst = 0;
  for (Size at = 0; at < count * units.cols; ++at) {
    const Size i = at % count;
    const Size j = at / count * 15;
    const double exact = plain::weight(problem, i, j);
    if (exact < largest_dropped_weight) continue;
    const bool far = arithmetic == Arithmetic::single_differences &&
                     plain::square(problem.points, i, problem.points, j) > 9;
    worst = larger(worst, std::abs(columns.values[at] / exact - 1) / (far ? 10 * bound : bound));
  }
  return worst;
}

void sums_err_in_each_weight_by_at_most_half_the_bound() {
  for (int a = 0; a + 1 < arithmetics; ++a) {
    for (const Size dimensions : {1, 3, 10, 15, 64, 784}) {
      std::printf("    arithmetic %d in %3td-D, shares of the bound by radius:", a, dimensions);
      double worst = 0;
      for (const double radius : {0.1, 0.85, 1.7, 3.4, 6.8, 54.0, 900.0}) {
        double share = 0;
        for (const Shape shape : shapes) {
          share =
              std::max(share, used_share(static_cast<Arithmetic>(a), shape, dimensions, radius));
        }
        std::printf(" %.2f", share);
        worst = std::max(worst, share);
      }
      std::printf("\n");
      expect_at_most(worst, 0.5, label({a, dimensions}));
    }
  }
}

void check_mixed_sums(Size count, Size dimensions, Size vectors) {
  const Table points = normal_table(count, dimensions, 10);
  const std::vector<double> centre(dimensions);
  const SumProblem problem{points.in(),
                           {},
                           Shape::gaussian,
                           1 / static_cast<double>(dimensions),
                           1,
                           {count / 2, count * 2 / 3, count * 5 / 6},
                           centre.data()};
  const std::string name = label({count, dimensions, vectors});
  Table x = normal_table(count, vectors, 11);
  for (Size i = 0; i < count; ++i) x(i, vectors - 1) *= vectors > 2 ? 1e250 : 1e-250;
  expect_at_most(sum_error(problem, x), 1e-5, name);

  const auto sum = card->pair_sum(problem);
  expect(product(*sum, x, count).values == product(*sum, x, count).values,
         "bits repeat in " + name);
  const Table u = normal_table(count, vectors, 12);
  const Table v = normal_table(count, 1, 13);
  const Table of_u = product(*sum, u, count);
  const Table of_v = product(*sum, v, count);
  double skew = 0;
  double size = 0;
  for (Size i = 0; i < count; ++i) {
    skew += v(i, 0) * of_u(i, 0) - u(i, 0) * of_v(i, 0);
    size += std::abs(v(i, 0) * of_u(i, 0));
  }
  expect_at_most(std::abs(skew) / size, 1e-15, "symmetry in " + name);
}

void sums_in_mixed_arithmetic_are_symmetric_and_repeat() {
  for (const Size dimensions : {2, 14, 15}) {
    for (const Size vectors : {1, 2, 9}) check_mixed_sums(1300, dimensions, vectors);
  }
}

// Each number of steps has kernels of its own, for one vector and for several.
void sums_in_single_precision_have_each_shape() {
  for (const Size dimensions : {5, 10, 14, 15, 20}) {
    const Table points = normal_table(300, dimensions, 22);
    const std::vector<double> centre(dimensions);
    for (const Shape shape : shapes) {
      const SumProblem problem{
          points.in(), {},          shape,        1 / static_cast<double>(dimensions),
          1,           {300, 0, 0}, centre.data()};
      for (const Size vectors : {1, 7}) {
        expect_at_most(sum_error(problem, normal_table(300, vectors, 23)), 1e-5,
                       label({dimensions, static_cast<Size>(shape), vectors}));
      }
    }
  }
}

void sums_span_many_patches() {
  check_mixed_sums(400'001, 2, 1);
  check_mixed_sums(150'000, 3, 8);
  const Table points = normal_table(300'000, 2, 14);
  const Table few = normal_table(100, 2, 15);
  expect_at_most(sum_error({points.in(), few.in()}, normal_table(300'000, 1, 16)), 1e-14,
                 "few targets");
  expect_at_most(sum_error({few.in(), points.in()}, normal_table(100, 8, 16)), 1e-14,
                 "few sources");
}

void components_equal_those_of_a_plain_search() {
  for (const Size count : {1, 130, 3000}) {
    const Table points = normal_table(count, 3, 17);
    const SumProblem problem{points.in(), {}, Shape::gaussian, 4};
    for (const double reach : {1e-6, 0.1, 0.4, 1e3}) {
      expect(card->pair_sum(problem)->roots(reach) == plain::roots(problem, reach), label({count}));
    }
  }
}

void components_span_many_patches() {
  constexpr Size count = 200'003;  // a prime, so the multiples visit every place on the line
  Table points(count, 1);
  std::vector<std::int32_t> firsts(2, -1);
  std::vector<std::int32_t> roots(count);
  for (std::int32_t i = 0; i < count; ++i) {
    const Size place = Size{i} * 7919 % count;
    const int half = place >= count / 2 ? 1 : 0;
    points(i, 0) = static_cast<double>(place + half);
    if (firsts[half] < 0) firsts[half] = i;
    roots[i] = firsts[half];
  }
  expect(card->pair_sum({points.in(), {}})->roots(1.5) == roots, "two chains");
}

void check_recurrence(const SlicedMatrix& matrix, Size degree, Size vectors) {
  const Size n = matrix.slices.size;
  std::vector<Step> steps;
  for (Size k = 0; k < degree; ++k) steps.push_back({0.9, 0.1, k < 2 ? 0 : -0.5, k % 3 * 0.25});
  const auto recurrence = card->recurrence(matrix.slices);
  const Table x = normal_table(n, vectors, 18);
  const std::vector<std::int32_t>& order = matrix.rows;
  Table y(n, vectors, NAN);
  recurrence->on_columns(steps, x.in(), order.data(), y.out());

  Table panel(vectors, n);
  double error = 0;
  double size = 0;
  for (Size v = 0; v < vectors; ++v) {
    std::vector<double> column(n);
    for (Size i = 0; i < n; ++i) panel(v, i) = column[i] = x(order[i], v);
    column = plain::recur(matrix.slices, steps, column);
    for (Size i = 0; i < n; ++i) {
      error = larger(error, std::abs(y(order[i], v) - column[i]));
      size = std::max(size, std::abs(column[i]));
    }
  }
  expect_at_most(error, 1e-13 * size, label({n, degree, vectors}));
  if (8 % vectors != 0) return;
  Table result(vectors, n, NAN);
  recurrence->on_panel(steps, panel.values.data(), vectors, result.values.data());
  Size differing = 0;
  for (Size at = 0; at < n * vectors; ++at) {
    differing += result(at / n, at % n) != y(order[at % n], at / n);
  }
  expect(differing == 0, "a panel gives the same bits in " + label({n, degree, vectors}));
}

void recurrence_equals_the_plain_one_with_hubs_and_every_width() {
  for (const Size size : {1, 6, 1003}) {
    for (const bool weighted : {false, true}) {
      const SlicedMatrix matrix(size, 6, weighted, size > 6 ? 251 : 99);
      for (const Size vectors : {1, 2, 3, 4, 8, 13}) {
        check_recurrence(matrix, 1 + vectors % 4 + (vectors == 8 ? 40 : 0), vectors);
      }
    }
  }
}

void recurrence_spans_many_transfers() {
  check_recurrence(SlicedMatrix(400'001, 5, true, 9999), 4, 8);
}

void session_serves_threads_at_once() {
  const Table points = normal_table(2000, 4, 19);
  const auto sum = card->pair_sum({points.in(), {}});
  const Table expected = product(*sum, points, 2000);
  std::atomic<int> differing = 0;
  {
    std::vector<std::jthread> threads(4);
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        for (int turn = 0; turn < 5; ++turn) {
          differing += product(*sum, points, 2000).values != expected.values;
        }
      });
    }
  }
  expect(differing == 0, "all get the same bits");
}

void session_can_be_stopped_and_used_again() {
  const Table points = normal_table(2000, 4, 20);
  const auto sum = card->pair_sum({points.in(), {}});
  const Table expected = product(*sum, points, 2000);
  for (const int delay : {0, 1, 2}) {
    checkpoints_left = delay;
    try {
      product(*sum, points, 2000);
      expect(false, "the product stops");
    } catch (const Interrupted&) {
      expect(product(*sum, points, 2000).values == expected.values, "the next one is right");
    }
  }
}

void session_refuses_too_much_input_with_its_size() {
  const std::vector<double> column(10'000'000);
  try {
    const auto sum = card->pair_sum({{column.data(), std::ssize(column), 10'000, 0}, {}});
    expect(false, "it is refused");
  } catch (const InputError& error) {
    std::printf("    %s\n", error.what());
    expect(std::string_view(error.what()).starts_with("the kernel sum needs 800 GB"), "the size");
  }
  const Table points = normal_table(100, 2, 21);
  expect_at_most(sum_error({points.in(), {}}, points), 5e-15, "the card still works");
}

const std::vector<std::pair<std::string_view, void (*)()>> tests{
    {"Search keeps the nearest and few others", search_keeps_the_nearest_and_few_others},
    {"Search spans many batches and repeats", search_spans_many_batches_and_repeats},
    {"Search resolves tight clusters and outliers", search_resolves_tight_clusters_and_outliers},
    {"Search survives a fill value", search_survives_a_fill_value_among_the_first_sites},
    {"Search survives the worst rounding", search_survives_the_worst_rounding},
    {"Search leaves out queries with too many ties", search_leaves_out_queries_with_too_many_ties},
    {"Sums in double equal the plain ones", sums_in_double_equal_the_plain_ones},
    {"Sums keep tiny weights and drop remote points",
     sums_keep_tiny_weights_and_drop_remote_points},
    {"Sums err in each weight by at most half the bound",
     sums_err_in_each_weight_by_at_most_half_the_bound},
    {"Sums in mixed arithmetic are symmetric and repeat",
     sums_in_mixed_arithmetic_are_symmetric_and_repeat},
    {"Sums in single precision have each shape", sums_in_single_precision_have_each_shape},
    {"Sums span many patches", sums_span_many_patches},
    {"Components equal those of a plain search", components_equal_those_of_a_plain_search},
    {"Components span many patches", components_span_many_patches},
    {"Recurrence equals the plain one", recurrence_equals_the_plain_one_with_hubs_and_every_width},
    {"Recurrence spans many transfers", recurrence_spans_many_transfers},
    {"Session serves threads at once", session_serves_threads_at_once},
    {"Session can be stopped and used again", session_can_be_stopped_and_used_again},
    {"Session refuses too much input with its size", session_refuses_too_much_input_with_its_size},
};

int run(const std::vector<std::string_view>& words) {
  card = open_or_skip([] {
    if (checkpoints_left >= 0 && checkpoints_left-- == 0) throw Interrupted();
  });
  std::printf("On the %s\n", card->name().c_str());
  int passed = 0;
  int failed = 0;
  for (const auto& test : tests) {
    const auto in_name = [&](auto word) { return test.first.find(word) != std::string_view::npos; };
    if (!words.empty() && std::ranges::none_of(words, in_name)) continue;
    std::printf("%s\n", test.first.data());
    failures = 0;
    try {
      test.second();
    } catch (const std::exception& error) {
      expect(false, error.what());
    }
    ++(failures == 0 ? passed : failed);
    std::fflush(stdout);
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 && passed > 0 ? 0 : 1;
}

}  // namespace
}  // namespace fiedler::cuda

int main(int argc, char** argv) { return fiedler::cuda::run({argv + 1, argv + argc}); }
