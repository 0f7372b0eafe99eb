// The binary types of numbers that files hold.
#pragma once

#include <span>
#include <string_view>

#include "fiedler/image.hpp"

namespace fiedler::io {

struct NumberType {
  std::string_view code;  ///< as NumPy has it, such as "f4"
  std::string_view name;
  Index size;

  /// Converts `count` values that lie `stride` values apart, and need not be aligned.
  void (*read)(const char* from, Index stride, bool swapped, double* to, Index count);

  /// In this machine's byte order. The values must lie in the type's range.
  void (*write)(const double* from, char* to, Index count);
};

std::span<const NumberType> number_types();

/// Null if there is none, as for 12 bits.
const NumberType* number_type(SampleKind kind, int bits);

}  // namespace fiedler::io
