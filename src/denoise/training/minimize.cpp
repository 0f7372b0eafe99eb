#include "denoise/training/minimize.hpp"

#include <array>
#include <boost/math/tools/minima.hpp>
#include <string>
#include <vector>

#include "core/progress.hpp"

// The library is in Fortran, and has no header. The last two arguments are the texts' lengths.
extern "C" void setulb_(const int* n, const int* m, double* x, const double* low,
                        const double* high, const int* bounded, double* f, double* g,
                        const double* factr, const double* pgtol, double* work, int* integer_work,
                        char* task, const int* print, char* saved_text, int* saved_flags,
                        int* saved_integers, double* saved_reals, std::size_t task_length,
                        std::size_t text_length);

namespace fiedler::training {
namespace {

class Recorder {
 public:
  Recorder(const Function& function, Index most) : function_(function), most_(most) {}

  double operator()(const Vector& x, Vector* gradient) {
    const double value = function_(x, gradient);
    const Index count = best.values.size();
    const bool better = count == 0 || value < best.values[count - 1];
    if (better) best.x = x;
    best.values.conservativeResize(count + 1);
    best.values[count] = better ? value : best.values[count - 1];
    advance(static_cast<double>(count + 1) / static_cast<double>(most_));
    return value;
  }

  [[nodiscard]] Index left() const { return most_ - best.values.size(); }

  Minimum best;

 private:
  const Function& function_;
  Index most_;
};

}  // namespace

Minimum minimize_brent(const Function& function, const Box& box, Index max_evaluations) {
  constexpr int bits = 10;  // of x; the value then has twice as many
  Recorder recorder(function, max_evaluations);
  recorder(box.start, nullptr);
  if (recorder.left() < 2) return recorder.best;
  auto steps = static_cast<std::uintmax_t>(recorder.left() - 1);
  boost::math::tools::brent_find_minima(
      [&](double x) { return recorder(Vector::Constant(1, x), nullptr); }, box.low[0], box.high[0],
      bits, steps);
  recorder.best.converged = recorder.left() > 0;
  return recorder.best;
}

Minimum minimize_lbfgsb(const Function& function, const Box& box, Index max_evaluations) {
  constexpr int memory = 30;
  constexpr double least_fall = 1e-6 / 0x1p-52;  // of the value in a step, in roundings
  constexpr double least_slope = 1e-5;
  constexpr int silent = -1;
  constexpr int on_both_sides = 2;
  const auto n = static_cast<int>(box.start.size());
  const std::vector<int> bounded(n, on_both_sides);
  std::vector<double> work((2 * memory + 5) * n + 11 * memory * memory + 8 * memory);
  std::vector<int> integer_work(3 * n);
  std::string task = "START";
  task.resize(60, ' ');
  std::string saved_text(60, ' ');
  std::array<int, 4> saved_flags{};
  std::array<int, 44> saved_integers{};
  std::array<double, 29> saved_reals{};

  Recorder recorder(function, max_evaluations);
  Vector x = box.start;
  Vector gradient = Vector::Zero(n);
  double value = 0;
  while (true) {
    setulb_(&n, &memory, x.data(), box.low.data(), box.high.data(), bounded.data(), &value,
            gradient.data(), &least_fall, &least_slope, work.data(), integer_work.data(),
            task.data(), &silent, saved_text.data(), saved_flags.data(), saved_integers.data(),
            saved_reals.data(), task.size(), saved_text.size());
    if (task.starts_with("NEW_X")) continue;
    if (!task.starts_with("FG") || recorder.left() == 0) break;
    value = recorder(x, &gradient);
  }
  // A line search that fails has met the rounding of the loss.
  recorder.best.converged = !task.starts_with("FG");
  return recorder.best;
}

}  // namespace fiedler::training
