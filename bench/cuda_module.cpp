// Times the CUDA module alone, with transfers, for work on its kernels. `bench_cuda WORD...` runs
// the rows whose names contain a word. bench/cuda.py has the whole product beside its peers.
#include <atomic>
#include <chrono>

#include "cuda/inputs.hpp"

namespace fiedler::cuda {
namespace {

std::unique_ptr<Card> card;

// The shortest of three runs, after one that warms up.
double seconds_of(const std::function<void()>& work) {
  double best = HUGE_VAL;
  for (int turn = 0; turn < 4; ++turn) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    if (turn > 0) best = std::min(best, taken.count());
  }
  return best;
}

void time_search(Size count, Size dimensions) {
  const Table sites = normal_table(dimensions, count, 1);
  const std::vector<double> centre(dimensions);
  std::vector<Size> lengths(count);
  const double seconds = seconds_of([&] {
    const auto left_out =
        card->search({sites.in(), sites.in(), 16, centre.data()},
                     [&](const Candidates& found) { lengths[found.query] = found.count; });
  });
  const auto n = static_cast<double>(count);
  std::printf("%9.2f ms, %.0f TFLOP/s, %.1f candidates for 16\n", 1e3 * seconds,
              2e-12 * n * n * static_cast<double>(dimensions) / seconds,
              std::accumulate(lengths.begin(), lengths.end(), 0.0) / n);
}

// The cost model in summation/pairs/on_card.cpp can be checked against these.
void time_sums(Size count, Size dimensions, Size vectors, Shape shape = Shape::gaussian) {
  const Table points = normal_table(count, dimensions, 2);
  const Table x = normal_table(count, vectors, 3);
  const std::vector<double> centre(dimensions);
  Table y(count, vectors);
  for (int a = 0; a < arithmetics; ++a) {
    SumProblem problem{points.in(), {}, shape,        2 / static_cast<double>(dimensions),
                       1,           {}, centre.data()};
    if (a + 1 < arithmetics) problem.allowed.at(a) = count;
    const auto sum = card->pair_sum(problem);
    const double seconds = seconds_of([&] { sum->multiply(x.in(), y.out()); });
    std::printf("%9.2f ms (%5.2f ps)", 1e3 * seconds, 2e12 * seconds / std::pow(count, 2));
  }
  std::printf("\n");
}

void time_recurrence(Size size, bool weighted) {
  constexpr Size vectors = 8;
  constexpr Size degree = 500;
  const SlicedMatrix matrix(size, 12, weighted, size);
  const auto recurrence = card->recurrence(matrix.slices);
  const Table x = normal_table(size, vectors, 4);
  Table y(size, vectors);
  const auto seconds_for = [&](Size count) {
    std::vector<Step> steps(count, {0.5, 0.1, -0.5, 0.1});
    steps[0].output = steps[1].output = 0;
    return seconds_of([&] { recurrence->on_columns(steps, x.in(), matrix.rows.data(), y.out()); });
  };
  const double transfers = seconds_for(2);
  const double step = (seconds_for(degree + 2) - transfers) / degree;
  const Size bytes = std::ssize(matrix.columns) * (weighted ? 12 : 4) + size * (14 + 32 * vectors);
  std::printf("%9.2f ms of transfers, %.4f ms a step, %.2f TB/s\n", 1e3 * transfers, 1e3 * step,
              1e-12 * static_cast<double>(bytes) / step);
}

const std::vector<std::pair<std::string, std::function<void()>>> rows{
    {"search 1,000,000 x 128", [] { time_search(1'000'000, 128); }},
    {"search 70,000 x 784", [] { time_search(70'000, 784); }},
    {"search 300,000 x 10", [] { time_search(300'000, 10); }},
    {"sums 2,000 x 10", [] { time_sums(2000, 10, 1); }},
    {"sums 20,000 x 10", [] { time_sums(20'000, 10, 1); }},
    {"sums 300,000 x 10", [] { time_sums(300'000, 10, 1); }},
    {"sums 300,000 x 15", [] { time_sums(300'000, 15, 1); }},
    {"sums 100,000 x 10, 2 vectors", [] { time_sums(100'000, 10, 2); }},
    {"sums 100,000 x 10, 8 vectors", [] { time_sums(100'000, 10, 8); }},
    {"sums 100,000 x 3, matern52", [] { time_sums(100'000, 3, 1, Shape::matern52); }},
    {"sums 100,000 x 50", [] { time_sums(100'000, 50, 1); }},
    {"sums 30,000 x 784", [] { time_sums(30'000, 784, 1); }},
    {"sums 30,000 x 784, 8 vectors", [] { time_sums(30'000, 784, 8); }},
    {"recurrence 1,000,000, weighted", [] { time_recurrence(1'000'000, true); }},
    {"recurrence 1,000,000, unit", [] { time_recurrence(1'000'000, false); }},
    {"recurrence 70,000, unit", [] { time_recurrence(70'000, false); }},
};

void run(const std::vector<std::string>& words) {
  card = open_or_skip();
  std::printf(
      "On the %s. Sums are by single products, single differences, double products and "
      "double differences, with the time for each pair.\n",
      card->name().c_str());
  for (const auto& row : rows) {
    const auto in_name = [&](const auto& word) {
      return row.first.find(word) != std::string::npos;
    };
    if (!words.empty() && std::ranges::none_of(words, in_name)) continue;
    std::printf("%-32s", row.first.c_str());
    row.second();
    std::fflush(stdout);
  }
}

}  // namespace
}  // namespace fiedler::cuda

int main(int argc, char** argv) { fiedler::cuda::run({argv + 1, argv + argc}); }
