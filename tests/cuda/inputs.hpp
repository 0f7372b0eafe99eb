// A card and random input for the module's own tests and benchmark, which need no other library.
#pragma once

#include <omp.h>

#include <cstdio>
#include <cstdlib>
#include <random>

#include "cuda/plain.hpp"

namespace fiedler::cuda {

using plain::Table;

inline void share_among_threads(Size size, double nanoseconds_each,
                                const std::function<void(Size, Size)>& work) {
  constexpr double shortest_part_ns = 50'000;
  const auto parts = static_cast<int>(std::clamp<double>(
      static_cast<double>(size) * nanoseconds_each / shortest_part_ns, 1, omp_get_max_threads()));
#pragma omp parallel for if (parts > 1)
  for (int part = 0; part < parts; ++part) work(size * part / parts, size * (part + 1) / parts);
}

/// Without a card the program ends, with the status that CTest shows as skipped.
inline std::unique_ptr<Card> open_or_skip(void (*checkpoint)() = [] {}) {
  std::string reason;
  if (fiedler_cuda_1.count(reason) == 0) {
    std::printf("skipped, since there is no card: %s\n", reason.c_str());
    std::exit(77);
  }
  return fiedler_cuda_1.open(0, {checkpoint, [](double) {}, share_among_threads});
}

inline Table normal_table(Size rows, Size cols, std::uint64_t seed) {
  constexpr Size stretch = 1 << 16;
  Table table(rows, cols);
#pragma omp parallel for if (rows * cols > stretch)
  for (Size first = 0; first < rows * cols; first += stretch) {
    std::mt19937_64 random(seed << 40 | first);
    std::normal_distribution<double> normal;
    for (Size at = first; at < std::min(first + stretch, rows * cols); ++at) {
      table.values[at] = normal(random);
    }
  }
  return table;
}

/// A random matrix of norm about 1. Rows have 0 to 2 `typical` entries near the diagonal, and every
/// `hub_spacing`-th slice has 1,000 from anywhere.
struct SlicedMatrix {
  SlicedMatrix(Size size, Size typical, bool weighted, Size hub_spacing)
      : rows(size), diagonal(size) {
    std::mt19937_64 random(size);
    std::uniform_real_distribution<double> uniform(-1, 1);
    std::iota(rows.rbegin(), rows.rend(), 0);
    for (double& value : diagonal) value = uniform(random) / 2;
    const double common = 0.5 / static_cast<double>(typical);
    for (Size first = 0; first < size; first += Slices::height) {
      const bool hub = first / Slices::height % hub_spacing == hub_spacing - 1;
      const Size length = hub ? 1000 : static_cast<Size>(random() % (2 * typical + 1));
      for (Size at = 0; at < length * Slices::height; ++at) {
        columns.push_back(
            static_cast<std::int32_t>((rows[first] + random() % (hub ? size : 999)) % size));
        if (weighted) values.push_back(common * uniform(random));
      }
      starts.push_back(std::ssize(columns));
    }
    slices = {
        size,   rows.data(),    starts.data(), columns.data(), weighted ? values.data() : nullptr,
        common, diagonal.data()};
  }

  std::vector<std::int32_t> rows;
  std::vector<Size> starts{0};
  std::vector<std::int32_t> columns;
  std::vector<double> values;
  std::vector<double> diagonal;
  Slices slices;
};

}  // namespace fiedler::cuda
