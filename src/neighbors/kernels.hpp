// The SIMD loops of the searches for neighbours.
#pragma once

#include <cstdint>
#include <span>
#include <type_traits>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler {

/// A point's coordinates. Those in single precision are multiplied by a factor.
template <class Real>
struct Scaled {
  const Real* data;
  double factor = 1;

  double operator[](Index axis) const {
    return std::is_same_v<Real, float> ? factor * data[axis] : data[axis];
  }
};

/// |a - b|^2.
double long_square_between(Scaled<double> a, Scaled<double> b, Index dimensions);
double long_square_between(Scaled<double> a, Scaled<float> b, Index dimensions);
double long_square_between(Scaled<float> a, Scaled<float> b, Index dimensions);
float rough_square_between(const float* a, const float* b, Index dimensions);

/// One point against `count` others, whose squares are at least
/// products[i] + squares[i] + own_square.
struct Screen {
  const float* products;
  const float* squares;
  const float* limits;
  float own_square;
  float own_limit;
  Index count;

  [[nodiscard]] float bound(Index i) const { return products[i] + squares[i] + own_square; }
};

/// Lists each i whose bound is within limits[i] or own_limit, and returns how many there are.
Index list_passing(const Screen& screen, std::int32_t* passing);

/// The floats in the widest vector. `offer_row` reads this many past the ends of its screen.
inline constexpr Index widest_floats = 16;

/// Sites by rising squares. The arrays are padded to whole steps, and minus infinity precedes the
/// squares, so that an insertion needs no branch.
struct SortedList {
  static constexpr Index step = 8;

  float* squares;
  std::int32_t* sites;
  Index length;
};

struct Offer {
  std::int32_t to;
  std::int32_t site;
  float square;
};

/// Inserts a site, if it is near enough and not yet listed.
void offer_site(std::int32_t site, float square, SortedList list);

/// The same for each of the screen's `sites` but `own`. Those whose limits it passes get an offer
/// of `own`. The screen's squares must be padded with infinity.
void offer_row(const Screen& screen, const std::int32_t* sites, std::int32_t own, SortedList list,
               std::vector<Offer>& offers);

/// Writes the chosen points less the centre, and their squared lengths.
void gather_centred(const float* points, Index dimensions, std::span<const std::int32_t> chosen,
                    const float* centre, float* columns, float* squares);

}  // namespace fiedler
