// Checks of the user's input, made once at the boundary of the library.
#pragma once

#include <fmt/core.h>

#include <array>
#include <string>
#include <string_view>
#include <utility>

#include "fiedler/error.hpp"
#include "fiedler/points.hpp"
#include "fiedler/ranks.hpp"
#include "fiedler/types.hpp"

namespace fiedler {

template <class... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> message, Arguments&&... arguments) {
  throw InputError(fmt::format(message, std::forward<Arguments>(arguments)...));
}

/// At least one row, on any of the ranks, and one column, and finite entries.
void check_points(const View& points, std::string_view what, const Ranks& ranks = {});

void check_points(const Points& points, std::string_view what);

/// The same, with as many columns as the points have.
void check_queries(const View& queries, const View& points);
void check_queries(const Points& queries, Index columns);

/// Refuses a number of neighbours that this many points do not have.
void check_neighbors(Index neighbors, Index points);

/// The given number of rows, and finite entries.
void check_vectors(const View& x, Index rows, std::string_view what = "x", const Ranks& ranks = {});

void check_range(Index value, Index lowest, Index highest, std::string_view what);
void check_at_least_one(Index value, std::string_view what);

/// Returns the value, which must also be finite.
double check_not_negative(double value, std::string_view what);

void check_tolerance(double tol);

/// Refuses a job that needs more bytes than the machine has.
void check_memory(double bytes, std::string_view job, std::string_view advice);

/// The value of an enumeration whose names are listed in the order of its values.
template <class Enum, std::size_t Count>
Enum parse_name(std::string_view text, const std::array<std::string_view, Count>& names,
                std::string_view what) {
  std::string allowed;
  for (std::size_t i = 0; i < Count; ++i) {
    if (names[i] == text) return static_cast<Enum>(i);
    allowed += fmt::format("{}'{}'", i == 0 ? "" : ", ", names[i]);
  }
  refuse("{} is '{}'; it must be one of {}", what, text, allowed);
}

}  // namespace fiedler
