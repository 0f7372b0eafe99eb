// The method "lobpcg" on a narrow kernel graph. The eigenvectors of its coarse level are the start,
// and that level is the preconditioner.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/costs.hpp"
#include "core/machine.hpp"
#include "core/random.hpp"
#include "core/tall.hpp"
#include "spectrum/coarse_system.hpp"
#include "spectrum/methods/preconditioned.hpp"

namespace fiedler {
namespace {

// About (A - value)^-1 on a coarse level, for each vector's own value. It takes the lowest modes
// one by one, and the others by the inverse of A. Without the shift, the modes just above the block
// would be damped as slowly as by inverse iteration.
class ShiftedModes final : public PanelOperator {
 public:
  ShiftedModes(std::shared_ptr<const PanelOperator> inverse, Deflation known, DenseSpectrum modes)
      : inverse_(std::move(inverse)), known_(std::move(known)), modes_(std::move(modes)) {}

  [[nodiscard]] const DenseSpectrum& modes() const { return modes_; }
  [[nodiscard]] Index size() const override { return inverse_->size(); }

  void aim_at(const Vector& values, std::span<const Index> columns) {
    constexpr double gap_share = 0.2;  // a smaller gap would need exact coarse values
    const Index last = values.size() - 1;
    const double excess = std::clamp(modes_.values[last] / values[last], 0.5, 2.0);
    shifts_.head(std::ssize(columns)) = excess * values(columns);
    least_gap_ = gap_share * excess * values[last];
  }

  void update(const Panel& x, const Update& terms, Panel& y) const override {
    Matrix block(size(), x.width());
    x.unpack(block);
    known_.apply(block);
    Matrix parts = inner_products(modes_.vectors, block);
    subtract_product(modes_.vectors, parts, block);
    Matrix solved(size(), x.width());
    inverse_->multiply(block, solved);
    for (Index lane = 0; lane < x.width(); ++lane) {
      parts.col(lane).array() /= (modes_.values.array() - shifts_[lane]).abs().max(least_gap_);
    }
    subtract_product(modes_.vectors, inner_products(modes_.vectors, solved) - parts, solved);
    known_.apply(solved);
    Panel product;
    product.pack(solved);
    combine(product, x, terms, y);
  }

 private:
  std::shared_ptr<const PanelOperator> inverse_;
  Deflation known_;
  DenseSpectrum modes_;
  Vector shifts_ = Vector::Zero(Panel::widest);
  double least_gap_ = 0;
};

class TwoLevelMethod final : public EigenMethod {
 public:
  TwoLevelMethod(EigenSearch& search, CoarseLevel level)
      : EigenMethod(search), level_(std::move(level)), block_(lobpcg_block(pencil_.count)) {}

  // The coarse modes tell what Lanczos would cost, so they are found unless that cannot pay.
  double cost(double /*rival_ns*/) override {
    constexpr double iterations_a_digit = 1.3;
    constexpr double most_products = 2000;  // that the coarse level may cost for each 10 pairs
    const auto rows = static_cast<double>(pencil_.matrix.size());
    const auto block = static_cast<double>(block_);
    const double solves = block * (1 - iterations_a_digit * std::log10(pencil_.options.tol));
    if (!modes_) {
      const double coarse_ns = CoarseSystem::nanoseconds(level_, static_cast<Index>(solves));
      if (coarse_ns > most_products * block / 10 * costs::narrow_kernel_row * rows || !fits()) {
        return never;
      }
      find_modes();
    }
    search_.last_value = modes_->modes().values[pencil_.count - 1];
    return solves * rows * (costs::narrow_kernel_row + 40 + 2 * block);
  }

  // It stalls if its block ends within a crowd of values, as faint outliers make. A wider block
  // reaches past them.
  Found run(double rival_ns) override {
    constexpr int most_widenings = 3;
    if (!modes_) find_modes();
    const auto rows = static_cast<double>(pencil_.matrix.size());
    LobpcgOptions options = lobpcg_options(search_);
    options.keeps_products = true;
    options.max_solves = static_cast<Index>(std::min(rival_ns / costs::narrow_kernel_row / rows,
                                                     static_cast<double>(options.max_solves)));
    Index spent = 0;
    for (int widenings = 0;; ++widenings) {
      Matrix vectors = start();
      LobpcgResult result = iterate(options, vectors);
      options.max_solves -= result.solves;
      spent = result.solves += spent;
      block_ = 2 * block_ + 4;
      if (result.stop != LobpcgStop::stalled || widenings == most_widenings ||
          8 * block_ > modes_->size() - pencil_.known.cols() || !fits()) {
        return lobpcg_found(pencil_, result, std::move(vectors),
                            fmt::format("a coarse level of {} cells", modes_->size()));
      }
      find_modes();
    }
  }

 private:
  [[nodiscard]] bool fits() const {
    return lobpcg_bytes(pencil_.matrix.size(), block_, true) <= memory_limit() / 2;
  }

  LobpcgResult iterate(const LobpcgOptions& options, Matrix& vectors) {
    const auto preconditioner =
        system_->preconditioner(modes_, std::max(modes_->modes().values[block_ - 1], 1e-10));
    return lobpcg({pencil_.matrix, nullptr, *preconditioner, deflation_of(pencil_),
                   [&](const Vector& values, std::span<const Index> columns) {
                     modes_->aim_at(values, columns);
                   }},
                  options, vectors);
  }

  void find_modes() {
    constexpr double tol = 0.03;
    constexpr Index most_iterations = 30;
    if (!system_) system_.emplace(*offers_.laplacian, std::move(level_), 0);
    const Index cells = system_->matrix().rows();
    Deflation deflation(system_->on_cells(pencil_.known).transpose().sparseView(), nullptr);
    Matrix vectors(cells, round_up(9 * block_ / 5));
    Random(pencil_.options.seed).fill(vectors);
    const auto inverse = system_->inverse();
    LobpcgResult result = lobpcg({SparseProduct(system_->matrix()), nullptr, *inverse, deflation},
                                 {.count = block_,
                                  .tol = tol,
                                  .floor = 1e3 * pencil_.floor,
                                  .norm = pencil_.bounds.high,
                                  .max_iterations = most_iterations},
                                 vectors);
    modes_ = std::make_shared<ShiftedModes>(
        inverse, std::move(deflation), DenseSpectrum{std::move(result.values), std::move(vectors)});
  }

  [[nodiscard]] Matrix start() const {
    const Index rows = pencil_.matrix.size();
    check_memory(lobpcg_bytes(rows, block_, true), "the method 'lobpcg'", "take 'lanczos'");
    Matrix vectors = allocate(rows, block_);
    Random(pencil_.options.seed).fill(vectors);
    Panel coarse;
    Panel fine;
    for (Index first = 0; first < block_; first += Panel::widest) {
      auto columns = vectors.middleCols(first, std::min(Panel::widest, block_ - first));
      coarse.pack(modes_->modes().vectors.middleCols(first, columns.cols()));
      fine.pack(columns);
      system_->interpolation().prolong(coarse, {.output = start_noise(pencil_.options.tol, rows)},
                                       fine);
      fine.unpack(columns);
    }
    return vectors;
  }

  CoarseLevel level_;
  Index block_;
  std::optional<CoarseSystem> system_;
  std::shared_ptr<ShiftedModes> modes_;
};

}  // namespace

std::unique_ptr<EigenMethod> two_level_method(EigenSearch& search) {
  const Pencil& pencil = search.pencil;
  const GraphCore& core = search.offers.laplacian->core();
  // With fewer cells, the kernel is so wide that Lanczos ends soon.
  const Index least_cells = pencil.known.cols() + 30 * lobpcg_block(pencil.count) + 100;
  if (!core.offers.coarse_level) return nullptr;
  const std::unique_ptr<CoarseLevel> level = core.offers.coarse_level(least_cells);
  return level ? std::make_unique<TwoLevelMethod>(search, std::move(*level)) : nullptr;
}

}  // namespace fiedler
