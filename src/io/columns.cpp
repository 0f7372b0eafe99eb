#include "io/columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "core/check.hpp"
#include "io/lines.hpp"
#include "io/text.hpp"

namespace fiedler::io {
namespace {

constexpr std::size_t most_listed = 12;  // columns that a message names

std::string listed(std::vector<std::string> items) {
  if (items.size() > most_listed) {
    const std::size_t more = items.size() - most_listed;
    items.resize(most_listed);
    items.push_back(fmt::format("and {} more", more));
  }
  return fmt::format("{}", fmt::join(items, ", "));
}

/// The places, counted from 0, that "3" or "2-4" stands for; none if it is out of range.
std::vector<Index> by_number(std::string_view item, Index count) {
  const std::size_t dash = item.find('-');
  const auto first = parse_whole(item.substr(0, dash));
  const auto last = dash == std::string_view::npos ? first : parse_whole(item.substr(dash + 1));
  std::vector<Index> places;
  if (first && last && *first >= 1 && *last <= count) {
    for (Index number = *first; number <= *last; ++number) places.push_back(number - 1);
  }
  return places;
}

/// An exact match comes before one in another letter case.
std::vector<Index> by_name(std::string_view item, const std::vector<Column>& all) {
  std::vector<Index> exact;
  std::vector<Index> loose;
  for (const Column& column : all) {
    if (column.name.empty()) continue;
    if (column.name == item) exact.push_back(column.number - 1);
    if (lowercase(column.name) == lowercase(item)) loose.push_back(column.number - 1);
  }
  const std::vector<Index>& found = exact.empty() ? loose : exact;
  if (found.size() > 1) {
    refuse("columns {} and {} are both named '{}'; choose by number", found[0] + 1, found[1] + 1,
           printable(item));
  }
  return found;
}

std::vector<Index> find_places(std::string_view item, const std::vector<Column>& all) {
  std::vector<Index> places = by_number(item, std::ssize(all));
  if (places.empty()) places = by_name(item, all);
  if (!places.empty()) return places;

  std::vector<std::string> names;
  for (const Column& column : all) {
    if (!column.name.empty()) names.push_back(fmt::format("'{}'", printable(column.name)));
  }
  refuse("there is no column '{}'; the columns are numbered from 1 to {} and {}", printable(item),
         all.size(), names.empty() ? "have no names" : "named " + listed(names));
}

}  // namespace

std::vector<Column> numbered_columns(Index count) {
  std::vector<Column> columns(count);
  for (Index place = 0; place < count; ++place) columns[place].number = place + 1;
  return columns;
}

std::string describe(const Column& column) {
  if (column.name.empty()) return fmt::format("column {}", column.number);
  return fmt::format("column {} ({})", column.number, printable(column.name));
}

void choose_columns(std::vector<Column> all, const std::vector<std::string>& wanted, Input& input) {
  std::vector<bool> chosen(all.size());
  for (const std::string& item : wanted) {
    for (const Index place : find_places(item, all)) {
      if (chosen[place]) refuse("{} is chosen twice", describe(all[place]));
      chosen[place] = true;
      input.columns.push_back({all[place].number, all[place].name});
    }
  }

  std::vector<std::string> unusable;
  for (Column& column : all) {
    if (chosen[column.number - 1]) continue;
    if (!wanted.empty()) {
      column.reason = "not chosen";
    } else if (!column.reason.empty()) {
      unusable.push_back(fmt::format("{}: {}", describe(column), column.reason));
    }
    (column.reason.empty() ? input.columns : input.left_out).push_back(std::move(column));
  }
  if (input.columns.empty()) refuse("no column holds coordinates; found {}", listed(unusable));
  if (!unusable.empty()) input.warnings.push_back("left out " + listed(unusable));
}

void keep_columns(std::vector<Column> all, const std::vector<std::string>& wanted, Input& input) {
  choose_columns(std::move(all), wanted, input);
  if (wanted.empty()) return;
  Matrix kept(input.points.rows(), std::ssize(input.columns));
  for (Index j = 0; j < kept.cols(); ++j) {
    kept.col(j) = input.points.col(input.columns[j].number - 1);
  }
  input.points = std::move(kept);
}

}  // namespace fiedler::io
