// Huge pages for large blocks: the first touch of ordinary pages costs more than most passes.
#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <memory>

namespace fiedler {

/// For `count` values that have not been touched yet.
template <class Value>
void prefer_huge_pages([[maybe_unused]] Value* data, [[maybe_unused]] std::size_t count) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = 2 << 20;
  void* start = data;
  std::size_t bytes = sizeof(Value) * count;
  if (std::align(huge_page, huge_page, start, bytes) != nullptr) {
    madvise(start, bytes / huge_page * huge_page, MADV_HUGEPAGE);  // advice: failure is harmless
  }
#endif
}

/// Makes room for `count` values in an empty vector or string, on huge pages if they are many.
template <class Container>
void reserve_huge(Container& values, std::size_t count) {
  values.reserve(count);
  prefer_huge_pages(values.data(), count);
}

}  // namespace fiedler
