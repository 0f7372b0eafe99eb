#include "io/sparse/node_table.hpp"

#include <algorithm>
#include <tuple>

#include "core/huge_pages.hpp"
#include "io/lines.hpp"
#include "io/table/cells.hpp"
#include "io/table/records.hpp"
#include "io/twins.hpp"

namespace fiedler::io {
namespace {

constexpr double largest_exact = 0x1p53;

struct Node {
  std::string name;
  Index line;
  std::int32_t number;
  double value = 0;  // if all nodes are whole numbers
};

std::optional<double> number_in(std::string_view text) {
  double value = 0;
  if (!parse_number(text, {'.', true}, value) || !std::isfinite(value)) return std::nullopt;
  return value;
}

void check_name(const Node& node) {
  if (node.name.empty()) refuse("line {} lacks a node; mend or remove the row", node.line);
  if (is_spreadsheet_error(node.name)) {
    refuse("line {}: the node '{}' is a missing value; mend or remove the row", node.line,
           node.name);
  }
  if (node.name.starts_with('"') && std::ranges::count(node.name, '"') == 1) {
    refuse("line {}: the quote in '{}' is not closed", node.line, printable(node.name));
  }
}

/// For nodes that are not all whole numbers.
void check_mixture(const std::vector<Node>& nodes, bool vouched,
                   std::vector<std::string>& warnings) {
  constexpr Index numbers_per_stray = 4;
  const auto is_word = [](const Node& node) { return !number_in(node.name); };
  const Index words = std::ranges::count_if(nodes, is_word);
  const Index numbers = std::ssize(nodes) - words;
  if (vouched) return;
  if (words == 0) {
    const Node& odd = *std::ranges::find_if(
        nodes, [](const Node& node) { return whole_name(node.name).empty(); });
    refuse("line {}: the node '{}' {}; if such names are meant, give the nodes' --columns",
           odd.line, printable(odd.name),
           std::abs(*number_in(odd.name)) < largest_exact
               ? "has a fraction, as coordinates do"
               : "may have lost digits, as long numbers do in a spreadsheet");
  }
  const auto missing =
      std::ranges::find_if(nodes, [](const Node& node) { return is_missing(node.name); });
  if (missing == nodes.end() && numbers <= words) return;
  const Node& odd = missing != nodes.end() ? *missing : *std::ranges::find_if(nodes, is_word);
  if (numbers >= numbers_per_stray * words || (missing != nodes.end() && numbers > words)) {
    refuse(
        "line {}: the node '{}' stands among numbers; mend or remove the row or, if it is meant, "
        "give the nodes' --columns",
        odd.line, printable(odd.name));
  }
  warnings.push_back(
      fmt::format("took '{}' on line {} for a node's name", printable(odd.name), odd.line));
}

}  // namespace

std::string whole_name(std::string_view text) {
  const std::string_view digits = text.substr(text.starts_with('-') ? 1 : 0);
  if (!digits.empty() && digits.find_first_not_of("0123456789") == digits.npos) {
    return std::string(text);
  }
  const std::optional<double> value = number_in(text);
  if (!value || *value != std::floor(*value) || std::abs(*value) >= largest_exact) return {};
  return std::to_string(static_cast<Index>(*value));
}

std::int32_t NodeTable::number(std::string_view spelling, Index line) {
  std::int32_t* known = nullptr;
  const bool plain = spelling == "0" || (!spelling.empty() && spelling.front() > '0');
  const auto value = static_cast<std::size_t>(plain ? parse_whole(spelling).value_or(-1) : -1);
  if (value < direct_) {
    if (value >= by_value_.size()) by_value_.resize(value + 1, -1);
    known = &by_value_[value];
  } else {
    known = &by_text_.try_emplace(spelling, -1).first->second;
  }
  if (*known < 0) {
    check_range(std::ssize(spellings_) + 1, 1, largest_count / 2, "the number of nodes");
    *known = static_cast<std::int32_t>(spellings_.size());
    spellings_.push_back({spelling, line});
  }
  return *known;
}

NodeOrder NodeTable::order(bool vouched, std::vector<std::string>& warnings) const {
  std::vector<Node> nodes;
  reserve_huge(nodes, spellings_.size());
  for (const auto& [text, line] : spellings_) {
    nodes.push_back({unescaped(trimmed(text)), line, static_cast<std::int32_t>(nodes.size())});
    check_name(nodes.back());
  }
  NodeOrder order;
  order.numbers =
      std::ranges::none_of(nodes, [](const Node& node) { return whole_name(node.name).empty(); });
  if (order.numbers) {
    for (Node& node : nodes) {
      node.name = whole_name(node.name);
      node.value = number_in(node.name).value_or(HUGE_VAL);
    }
  } else {
    check_mixture(nodes, vouched, warnings);
  }
  checkpoint();
  std::ranges::sort(nodes, {}, [](const Node& node) { return std::tie(node.value, node.name); });

  reserve_huge(order.names, nodes.size());
  order.place.resize(nodes.size());
  bool padded = false;
  for (Node& node : nodes) {
    padded = padded || (node.name.size() > 1 && node.name.front() == '0');
    if (order.names.empty() || order.names.back() != node.name) {
      order.names.push_back(std::move(node.name));
    }
    order.place[node.number] = static_cast<std::int32_t>(order.names.size() - 1);
  }
  if (padded || !order.numbers) warn_of_twins(order.names, "nodes", warnings);
  return order;
}

}  // namespace fiedler::io
