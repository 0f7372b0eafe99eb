#include "io/numbers.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>

namespace fiedler::io {
namespace {

struct Half {
  std::uint16_t bits;

  // To the nearest, and to infinity beyond the range.
  static Half of(double value) {
    const double size = std::abs(value);
    const int exponent = size < 0x1p-14 ? -14 : size < 0x1p16 ? std::ilogb(size) : 16;
    const int rest = exponent == 16
                         ? (std::isnan(size) ? 1025 : 1024)
                         : static_cast<int>(std::nearbyint(std::ldexp(size, 10 - exponent)));
    return {static_cast<std::uint16_t>((std::signbit(value) ? 0x8000 : 0) |
                                       ((exponent + 14) * 1024 + rest))};
  }

  explicit operator double() const {
    const int exponent = bits >> 10 & 0x1F;
    const int fraction = bits & 0x3FF;
    double size =
        std::ldexp(exponent == 0 ? fraction : fraction + 1024, std::max(exponent, 1) - 25);
    if (exponent == 0x1F) size = fraction == 0 ? HUGE_VAL : std::nan("");
    return (bits & 0x8000) != 0 ? -size : size;
  }
};

template <class Stored>
void convert(const char* from, Index stride, bool swapped, double* to, Index count) {
  for (Index i = 0; i < count; ++i) {
    std::array<char, sizeof(Stored)> raw{};
    std::copy_n(from + i * stride * std::ssize(raw), raw.size(), raw.begin());
    if (swapped) std::ranges::reverse(raw);
    to[i] = static_cast<double>(std::bit_cast<Stored>(raw));
  }
}

template <class Stored>
void put(const double* from, char* to, Index count) {
  for (Index i = 0; i < count; ++i) {
    Stored value{};
    if constexpr (std::is_same_v<Stored, Half>) {
      value = Half::of(from[i]);
    } else if constexpr (std::is_integral_v<Stored>) {  // the largest of 64 bits is no double
      constexpr Stored largest = std::numeric_limits<Stored>::max();
      value = from[i] >= static_cast<double>(largest) ? largest : static_cast<Stored>(from[i]);
    } else {
      value = static_cast<Stored>(from[i]);
    }
    std::memcpy(to + i * sizeof(Stored), &value, sizeof(Stored));
  }
}

template <class Stored>
constexpr NumberType type(std::string_view code, std::string_view name) {
  return {code, name, sizeof(Stored), convert<Stored>, put<Stored>};
}

constexpr std::array types{
    type<std::uint8_t>("b1", "bool"),
    type<std::int8_t>("i1", "int8"),
    type<std::int16_t>("i2", "int16"),
    type<std::int32_t>("i4", "int32"),
    type<std::int64_t>("i8", "int64"),
    type<std::uint8_t>("u1", "uint8"),
    type<std::uint16_t>("u2", "uint16"),
    type<std::uint32_t>("u4", "uint32"),
    type<std::uint64_t>("u8", "uint64"),
    type<Half>("f2", "float16"),
    type<float>("f4", "float32"),
    type<double>("f8", "float64"),
    // NumPy stores the machine's own long double, and the file does not say whose it was.
    type<long double>(sizeof(long double) == 16 ? "f16" : "f12", "longdouble"),
};

}  // namespace

std::span<const NumberType> number_types() { return types; }

const NumberType* number_type(SampleKind kind, int bits) {
  const char letter = "uif"[static_cast<int>(kind)];
  const auto* found = std::ranges::find_if(types, [&](const NumberType& each) {
    return each.code[0] == letter && 8 * each.size == bits;
  });
  return found == types.end() || bits > 64 ? nullptr : found;
}

}  // namespace fiedler::io
