#include "denoise/patch/pass.hpp"

#include <array>
#include <cmath>
#include <numbers>

#include "core/check.hpp"

namespace fiedler::patch {

std::span<const Constant> constants() {
  // The floors and the taps keep every weight within the range of half precision.
  static constexpr auto table = std::to_array<Constant>({
      {"disc", &Pass::disc, 1, largest_reach * largest_reach},
      {"block", &Pass::block, 4, 16},
      {"trial_noisy", &Pass::trial_noisy, -1, 1},
      {"source_noisy", &Pass::source_noisy, -1, 3},
      {"linear", &Pass::linear, 1e-4, 1e2},
      {"square", &Pass::square, 1e-4, 1e2},
      {"slope", &Pass::slope, -4, 4},
      {"block_floor", &Pass::block_floor, 1e-2, 1e3},
      {"chroma_energy", &Pass::chroma_energy, 1e-2, 1e2},
      {"luma_share", &Pass::luma_share, 1e-5, 10},
      {"guide_pilot", &Pass::guide_pilot, -3, 3},
      {"guide_noisy", &Pass::guide_noisy, -3, 3},
      {"data_pilot", &Pass::data_pilot, -3, 3},
      {"data_noisy", &Pass::data_noisy, -3, 3},
      {"chroma_data_pilot", &Pass::chroma_data_pilot, -3, 3},
      {"chroma_data_noisy", &Pass::chroma_data_noisy, -3, 3},
      {"echo", &Pass::echo, -3, 3},
      {"bypass", &Pass::bypass, -3, 3},
      {"contrast", &Pass::contrast, 1e-2, 1e3},
      {"chroma_contrast", &Pass::chroma_contrast, 1e-2, 1e3},
      {"slack", &Pass::slack, 0, 30},
      {"spatial", &Pass::spatial, -6, 10},
      {"patch_1", &Pass::patch_1, 0, 3},
      {"patch_2", &Pass::patch_2, 0, 3},
      {"patch_3", &Pass::patch_3, 0, 3},
      {"first_floor", &Pass::first_floor, 1e-3, 1e2},
      {"spread_1", &Pass::spread_1, 0, 3},
      {"spread_2", &Pass::spread_2, 0, 3},
      {"second_floor", &Pass::second_floor, 1e-3, 1e2},
      {"smoothing", &Pass::smoothing, 1e-2, 1e2},
      {"chroma_smoothing", &Pass::chroma_smoothing, 1e-2, 1e2},
  });
  static_assert(sizeof(Pass) == table.size() * sizeof(double));
  return table;
}

std::vector<Pass> to_passes(const Matrix& table) {
  check_range(table.rows(), 1, 100, "the number of passes");
  if (table.cols() != std::ssize(constants())) {
    refuse("a pass has {} constants; it must have {}", table.cols(), constants().size());
  }
  std::vector<Pass> passes(table.rows());
  for (Index k = 0; k < table.rows(); ++k) {
    for (Index j = 0; const auto& [name, member, low, high] : constants()) {
      const double value = passes[k].*member = table(k, j++);
      if (!(value >= low && value <= high)) {
        refuse("{} is {} in pass {}; it must be between {} and {}", name, value, k + 1, low, high);
      }
    }
    if (const double block = passes[k].block; block != 4 && block != 8 && block != 16) {
      refuse("block is {} in pass {}; it must be 4, 8 or 16", block, k + 1);
    }
  }
  return passes;
}

Matrix to_table(std::span<const Pass> passes) {
  Matrix table(passes.size(), constants().size());
  for (Index k = 0; k < table.rows(); ++k) {
    for (Index j = 0; j < table.cols(); ++j) table(k, j) = passes[k].*constants()[j].member;
  }
  return table;
}

std::vector<Offset> offsets(const Pass& pass) {
  std::vector<Offset> found;
  for (int dy = 0; dy <= largest_reach; ++dy) {
    for (int dx = dy == 0 ? 1 : -largest_reach; dx <= largest_reach; ++dx) {
      const int squared = dy * dy + dx * dx;
      if (squared <= pass.disc) {
        found.push_back({dy, dx, std::sqrt(squared / pass.disc)});
      }
    }
  }
  return found;
}

double cosine(int block, int a, int j) {
  return std::sqrt((a == 0 ? 1.0 : 2.0) / block) *
         std::cos(std::numbers::pi * a * (j + 0.5) / block);
}

}  // namespace fiedler::patch
